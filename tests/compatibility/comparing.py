"""Whether today's output holds all that an older release's did."""

import pyarrow as pa
import pytest

from magscale.io import read_result

# These say how an answer was reached, or where, and only keep their type.
INCIDENTAL = (
    *("seconds", "_products", "evaluations", "peak_memory_bytes", "peak_memory_mb", "cpu_percent"),
    *("threads", "version", "versions", "hardware", "method", "residual", "residuals", "gap"),
    ".parquet",  # the hash of an earlier result, which names its release
)
# Wording is not promised, but what was said must still be said.
PROSE = "message", "notes", "reason", "saturation", "verdict", "warnings"


def assert_holds(new, old, key=""):
    """`new` has every key of `old`, with the same value as far as the solvers' accuracy goes."""
    if key in PROSE:
        assert (type(new), bool(new)) == (type(old), bool(old)), key
    elif isinstance(old, dict):
        assert not old.keys() - new.keys(), key
        for name in old:
            assert_holds(new[name], old[name], name)
    elif isinstance(old, list):
        assert len(new) == len(old), key
        for new_entry, old_entry in zip(new, old, strict=True):
            assert_holds(new_entry, old_entry, key)
    elif key.endswith(INCIDENTAL):
        assert old is None or type(new) is type(old), key
    elif isinstance(old, float) and key != "tol":  # which is smaller than the allowance
        assert new == pytest.approx(old, rel=1e-8, abs=1e-8, nan_ok=True), key
    else:
        assert new == old, key


def assert_same_result(new_path, old_path):
    """Both files open, and the new one has the old one's columns, values and provenance."""
    (new, new_origin), (old, old_origin) = read_result(new_path), read_result(old_path)
    assert_holds(vars(new_origin), vars(old_origin))
    assert [name for name in new.column_names if name in old.column_names] == old.column_names
    if old_path.suffix != ".csv":  # which holds no types
        assert new.select(old.column_names).schema.types == old.schema.types
    if old_origin.kind == "trace":  # a search may take other steps to the same end
        assert new["scale"][-1:].to_pylist() == pytest.approx(old["scale"][-1:].to_pylist())
    else:
        assert_holds(_columns(new), _columns(old))


def _columns(table):
    # A CSV column of whole numbers comes back as integers.
    return {
        name: (
            column.cast(pa.float64()) if pa.types.is_integer(column.type) else column
        ).to_pylist()
        for name, column in zip(table.column_names, table.columns, strict=True)
    }
