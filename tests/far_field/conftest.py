import pytest

from magscale.operators.far_field import costs, operator, tree
from magscale.preconditioners import vecchia


@pytest.fixture
def always_far(monkeypatch):
    """Gives a few thousand points the deep trees, and the choices, of a million."""
    monkeypatch.setattr(operator, "_LEAST_POINTS", 500)
    monkeypatch.setattr(vecchia, "_LEAST_LINEAR_POINTS", 500)
    monkeypatch.setattr(costs, "tiled_pair", lambda *arguments: 1e9)
    monkeypatch.setattr(costs, "box", lambda orders, dimension: 1500.0)
    monkeypatch.setitem(tree.LEAST_BOX_COST, 3, 1500.0)
