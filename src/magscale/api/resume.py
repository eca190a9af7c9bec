"""Saves a search's state and brings it back.

The file speaks of the user's rows and scales, not of the space's order and units, so that it
does not depend on how a release arranges the points.
"""

import os
import time
from dataclasses import asdict
from typing import Any

import numpy as np

from magscale.algorithms.cutoff.state import NO_FLOOR, SearchState, Sign
from magscale.api.call import Call
from magscale.api.results import Step
from magscale.arrays import Floats
from magscale.errors import InputError
from magscale.io.checkpoint import CheckpointFile
from magscale.messages import Option, compose
from magscale.solvers import Iterate

_ROLES = ("upper", "latest", "older", "previous", "lower")
# Work this many times as long as the last write took before writing again.
_WORK_PER_WRITE = 10
# Shares of the weight sum to 1 within this much of their absolute sum.
_SUM_ROUNDING = 1e-12


class SearchCheckpoint:
    """The checkpoint of one call."""

    def __init__(self, path: str | os.PathLike[str], call: Call) -> None:
        given = call.options
        options = {
            "metric": call.input.metric,
            "solver": given["solver"],
            "tol": float(given["tol"]),
        }
        self._file = CheckpointFile(path, call.input._data_sha256(), options)
        self._path = path
        self._call = call
        self._next_write = 0.0

    def save(self, state: SearchState) -> None:
        started = time.perf_counter()
        if started < self._next_write:
            return
        space = self._call.space
        iterates: dict[Iterate, str] = {}
        roles = {
            role: iterates.setdefault(iterate, role)
            for role in _ROLES
            if (iterate := getattr(state, role))
        }
        summary = {
            "merge": self._call.input.merge,
            "roles": roles,
            "samples": {
                name: {
                    "scale": iterate.scale / space.unit,
                    "magnitude": iterate.magnitude,
                    "residual": iterate.residual,
                }
                for iterate, name in iterates.items()
            },
            "accuracy": state.accuracy,
            "floor": state.floor / space.unit if state.has_floor else None,
            "trace": [asdict(step) for step in self._call.trace.steps],
        }
        arrays = {
            name: np.stack([iterate.distribution, iterate.derivative * space.unit, iterate.error])[
                :, space.point_of_row
            ]
            for iterate, name in iterates.items()
        }
        self._file.write(summary, arrays)
        self._next_write = started + _WORK_PER_WRITE * (time.perf_counter() - started)

    def load(self) -> SearchState | None:
        """The saved state, if there is one. The call's trace goes on from the saved one."""
        stored = self._file.read()
        if stored is None:
            return None
        summary, arrays = stored
        self._require_same_points(summary, arrays[summary["roles"]["upper"]])
        iterates = {
            name: self._iterate(fields, arrays[name]) for name, fields in summary["samples"].items()
        }
        self._call.trace.steps[:] = [Step(**fields) for fields in summary["trace"]]
        floor = NO_FLOOR if summary["floor"] is None else summary["floor"] * self._call.space.unit
        by_role = {role: iterates[name] for role, name in summary["roles"].items()}
        # The file tells the latest iterate's sign by storing it once for two roles.
        roles = summary["roles"]
        signs = {roles["upper"]: Sign.POSITIVE, roles.get("lower"): Sign.NEGATIVE}
        sign = signs.get(roles["latest"], Sign.UNDECIDED)
        return SearchState(sign=sign, accuracy=summary["accuracy"], floor=floor, **by_role)

    def _require_same_points(self, summary: dict[str, Any], by_row: Floats) -> None:
        """Refuse a state whose rows were merged in another way."""
        space, merge = self._call.space, self._call.input.merge
        # A file that names no `merge` was made by the rule of 0, and serves any that agrees here.
        saved = summary.get("merge", 0)
        shares = np.empty(space.n)
        shares[space.point_of_row] = by_row[0]
        # Two points made one would have different shares, or leave one of them out of the sum.
        same = np.array_equal(shares[space.point_of_row], by_row[0])
        same &= abs(shares.sum() - 1) <= _SUM_ROUNDING * np.abs(shares).sum()
        if "merge" in summary and saved == merge and not same:
            raise InputError(
                f"The checkpoint {self._path} has other rows merged. "
                "Delete it or name another checkpoint."
            )
        if not same or summary.get("merge", merge) != merge:
            text = "The checkpoint {} was made {} {}{}. Do the same, or name another checkpoint."
            how = "without" if saved is None else "with"
            other = "" if None in (saved, merge) else f", not {merge!r}"
            raise InputError(compose(text, str(self._path), how, Option("merge", saved), other))

    def _iterate(self, fields: dict[str, Any], by_row: Floats) -> Iterate:
        space = self._call.space
        by_point = np.empty((3, space.n))
        by_point[:, space.point_of_row] = by_row
        distribution, derivative, error = by_point
        scale, derivative = fields["scale"] * space.unit, derivative / space.unit
        return Iterate(
            scale, fields["magnitude"], distribution, derivative, error, fields["residual"]
        )
