"""The worker that asks the library: `python -m magscale.pipeline.library_worker SOLVER TASK`."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

import magscale
from magscale.arrays import Floats
from magscale.pipeline.job import Answer, Task
from magscale.pipeline.worker import communicator, cutoff_answer, serve

GRID_STEPS = 30


@dataclass(frozen=True)
class Questions:
    """A method for each question. Its arguments are the keys of that question's settings."""

    task: Task
    datasets: list[Floats]
    solver: str

    def answer(self) -> Answer:
        answer: Answer = getattr(self, self.task.job.question)(**self.task.job.arguments)
        return answer

    def cutoff(self) -> Answer:
        points, checkpoint = self.datasets[0], self.task.checkpoint
        options = self._solving | {"comm": communicator(self.task), "device": self.task.job.device}
        return cutoff_answer(magscale.cutoff(points, checkpoint=checkpoint, **options))

    def weighting(self, scale: float) -> Answer:
        result = magscale.weighting(self.datasets[0], scale, **self._solving)
        facts = {"scale": scale, "magnitude": result.magnitude, "residual": result.residual}
        return Answer(facts, by_point={"weight": result.weights})

    def magnitude_function(self, scales: list[float] | None = None) -> Answer:
        grid = None if scales is None else np.unique(scales)
        result = magscale.magnitude_function(self.datasets[0], grid, **self._solving)
        _, slopes = result.dimension_profile()
        return Answer(
            facts={
                "convergence_scale": result.convergence_scale,
                "area": result.area(),
                "magnitude_dimension": result.dimension() if len(slopes) else None,
            },
            curve={
                "scale": result.scales,
                "magnitude": result.magnitudes,
                "residual": result.residuals,
                "slope": np.append(np.full(len(result.scales) - len(slopes), np.nan), slopes),
            },
        )

    def spread(self, scales: list[float] | None = None) -> Answer:
        points = self.datasets[0]
        if scales is None:
            last = magscale.convergence_scale(points, **self._solving)
            scales = np.linspace(0, last, GRID_STEPS).tolist()
        grid = np.unique(scales)
        spreads = magscale.spread(points, grid, **self._measuring)
        return Answer({}, curve={"scale": grid, "spread": spreads})

    def diversity(self, scale: float, orders: list[float]) -> Answer:
        shares = np.load(self.task.abundance) if self.task.abundance else None
        grid = np.unique(np.asarray(orders, dtype=np.float64))
        values = magscale.diversity(self.datasets[0], shares, scale, grid, **self._measuring)
        return Answer({"scale": scale}, curve={"order": grid, "diversity": values})

    def max_diversity(self, scale: float) -> Answer:
        result = magscale.max_diversity(self.datasets[0], scale, **self._solving)
        facts = {
            "scale": scale,
            "diversity": result.diversity,
            "quadratic_entropy": result.quadratic_entropy,
            "gap": result.gap,
        }
        return Answer(facts, by_point={"probability": result.distribution})

    def compare(self) -> Answer:
        names = self.task.names
        result = magscale.compare(dict(zip(names, self.datasets, strict=True)), **self._solving)
        return Answer(
            facts={
                "names": names,
                "areas": result.areas().tolist(),
                "differences": result.differences().tolist(),
            },
            curve={
                "dataset": np.repeat(names, len(result.scales)),
                "scale": np.tile(result.scales, len(names)),
                "magnitude": result.magnitudes.ravel(),
                "residual": np.concatenate([curve.residuals for curve in result.functions]),
            },
        )

    @property
    def _measuring(self) -> dict[str, Any]:
        return {"metric": self.task.job.metric, "threads": self.task.threads}

    @property
    def _solving(self) -> dict[str, Any]:
        logging = {"progress": lambda step: print(step, flush=True)}
        return self._measuring | logging | {"solver": self.solver, "tol": self.task.job.tol}


if __name__ == "__main__":
    serve(sys.argv[2], lambda task, datasets: Questions(task, datasets, sys.argv[1]).answer())
