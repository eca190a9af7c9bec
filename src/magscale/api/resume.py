"""Saves a search's state and brings it back.

The file speaks of the user's rows and scales, not of the space's order and units, so that it
does not depend on how a release arranges the points.
"""

import hashlib
import os
import time
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from magscale.algorithms.cutoff_search import SearchState
from magscale.api.call import Job
from magscale.api.results import Step
from magscale.arrays import Floats
from magscale.geometry.checks import as_floats
from magscale.io.checkpoint import CheckpointFile
from magscale.solvers import Sample

_ROLES = ("upper", "latest", "older", "previous", "lower")
# Work this many times as long as the last write took before writing again.
_WORK_PER_WRITE = 10


class SearchCheckpoint:
    """The checkpoint of one job."""

    def __init__(self, path: str | os.PathLike[str], data: ArrayLike, job: Job) -> None:
        values = np.ascontiguousarray(as_floats(data, "X"))
        digest = hashlib.sha256(f"{values.shape}".encode())
        digest.update(values.data)
        given = job.options
        options = {"metric": given.metric, "solver": given.solver, "tol": float(given.tol)}
        self._file = CheckpointFile(path, digest.hexdigest(), options)
        self._job = job
        self._next_write = 0.0

    def save(self, state: SearchState) -> None:
        started = time.perf_counter()
        if started < self._next_write:
            return
        space = self._job.space
        samples: dict[Sample, str] = {}
        roles = {
            role: samples.setdefault(sample, role)
            for role in _ROLES
            if (sample := getattr(state, role))
        }
        summary = {
            "roles": roles,
            "samples": {
                name: {
                    "scale": sample.scale / space.unit,
                    "magnitude": sample.magnitude,
                    "residual": sample.residual,
                }
                for sample, name in samples.items()
            },
            "accuracy": state.accuracy,
            "floor": state.floor / space.unit if state.floor >= 0 else None,
            "trace": [asdict(step) for step in self._job.trace],
        }
        arrays = {
            name: np.stack([sample.distribution, sample.slope * space.unit, sample.error])[
                :, space.point_of_row
            ]
            for sample, name in samples.items()
        }
        self._file.write(summary, arrays)
        self._next_write = started + _WORK_PER_WRITE * (time.perf_counter() - started)

    def load(self) -> SearchState | None:
        """The saved state, if there is one. The job's trace goes on from the saved one."""
        stored = self._file.read()
        if stored is None:
            return None
        summary, arrays = stored
        samples = {
            name: self._sample(fields, arrays[name]) for name, fields in summary["samples"].items()
        }
        self._job.trace[:] = [Step(**fields) for fields in summary["trace"]]
        floor = -1.0 if summary["floor"] is None else summary["floor"] * self._job.space.unit
        by_role = {role: samples[name] for role, name in summary["roles"].items()}
        return SearchState(accuracy=summary["accuracy"], floor=floor, **by_role)

    def _sample(self, fields: dict[str, Any], by_row: Floats) -> Sample:
        space = self._job.space
        by_point = np.empty((3, space.n))
        by_point[:, space.point_of_row] = by_row
        distribution, slope, error = by_point
        scale, slope = fields["scale"] * space.unit, slope / space.unit
        return Sample(scale, fields["magnitude"], distribution, slope, error, fields["residual"])
