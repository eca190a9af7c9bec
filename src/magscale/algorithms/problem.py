"""Some of a job's points, as a space with a solver of its own."""

from functools import cached_property

from magscale.api.call import Job
from magscale.arrays import Indices
from magscale.operators.interface import Operator
from magscale.solvers import Solver, choose_solver


class Part:
    """`points` are increasing indices into the job's space. All of them share the job's solver."""

    def __init__(self, job: Job, points: Indices) -> None:
        self.points = points
        self.is_whole = len(points) == job.space.n
        self._job = job

    @cached_property
    def solver(self) -> Solver:
        return self._choose(self._job.options.solver)

    @cached_property
    def operator(self) -> Operator:
        """For products alone, where a stored matrix does not pay even for a small part."""
        return self._choose(self._job.solver.name).operator

    def _choose(self, name: str) -> Solver:
        job = self._job
        if self.is_whole:
            return job.solver
        return choose_solver(job.space.subset(self.points), name, job.threads, job.hardware)
