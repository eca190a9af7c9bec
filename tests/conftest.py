import pytest


@pytest.fixture
def every_core(monkeypatch):
    """Undoes the everyday command's limit of one thread, here and in child processes."""
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
