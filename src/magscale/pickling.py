"""The names under which pickles find magscale's inner classes, so that their modules may move.

A pickle made today names only `magscale._unpickled`. One of an earlier release names the modules of
that release, which `_OLD_MODULES` keeps alive.
"""

import copyreg
import sys
from dataclasses import fields
from types import ModuleType
from typing import Any

from magscale.api import results
from magscale.geometry.advice import Unquoted
from magscale.geometry.metrics import METRICS, Metric
from magscale.geometry.spaces import DistanceMatrix, PointSet
from magscale.geometry.spaces.bit_rows import BitRows
from magscale.geometry.spaces.similarities import SimilarityMatrix
from magscale.geometry.spaces.sparse_rows import SparseRows
from magscale.geometry.spaces.sphere import Sphere
from magscale.messages import DataName, FilePlace, Message, Option, Position

# Pickles hold these keys, and each class's fields in their order. New fields need defaults.
_CLASSES: dict[str, type] = {
    "BitRows": BitRows,
    "DistanceMatrix": DistanceMatrix,
    "PointSet": PointSet,
    "SimilarityMatrix": SimilarityMatrix,
    "SparseRows": SparseRows,
    "Sphere": Sphere,
    "DataName": DataName,
    "FilePlace": FilePlace,
    "Message": Message,
    "Option": Option,
    "Position": Position,
    "Unquoted": Unquoted,
}
_KEYS = {cls: key for key, cls in _CLASSES.items()}

# Add to it whatever else moves: tests/compatibility fails with the name that is missing.
_OLD_MODULES: dict[str, dict[str, object]] = {
    "magscale.errors": {"DataName": DataName, "Position": Position},
    "magscale.geometry.bit_rows": {"BitRows": BitRows},
    "magscale.geometry.similarities": {"SimilarityMatrix": SimilarityMatrix},
    "magscale.geometry.spaces": {"DistanceMatrix": DistanceMatrix, "PointSet": PointSet},
    "magscale.geometry.sparse_rows": {"SparseRows": SparseRows},
    "magscale.geometry.sphere": {"Sphere": Sphere},
    "magscale.questions.results": {name: getattr(results, name) for name in results.__all__},
}


def _unpickled(key: str, *values: Any) -> object:
    return METRICS[values[0]] if key == "Metric" else _CLASSES[key](*values)


def _reduced(value: Any) -> tuple[Any, ...]:
    if isinstance(value, Metric):
        return _unpickled, ("Metric", value.name)
    # A space's caches are left out: they hold native objects, and are rebuilt when needed.
    values = (getattr(value, field.name) for field in fields(value) if field.init)
    state = True if hasattr(value, "__setstate__") else None  # without one, that is not called
    return _unpickled, (_KEYS[type(value)], *values), state


_unpickled.__module__ = "magscale"
for _class in *_KEYS, *map(type, METRICS.values()):
    copyreg.pickle(_class, _reduced)
for _module, _names in _OLD_MODULES.items():
    vars(sys.modules.setdefault(_module, ModuleType(_module))).update(_names)
