"""Some of a job's points, as a space with a solver of its own."""

from functools import cached_property

from magscale.arrays import Indices
from magscale.questions.job import Job
from magscale.solvers import Solver, choose_solver
from magscale.space import Space


class Part:
    """`points` are increasing indices into the job's space. All of them share the job's solver."""

    def __init__(self, job: Job, points: Indices) -> None:
        self.points = points
        self.is_whole = len(points) == job.space.n
        self._job = job

    @cached_property
    def space(self) -> Space:
        return self._job.space if self.is_whole else self._job.space.subset(self.points)

    @cached_property
    def solver(self) -> Solver:
        job = self._job
        if self.is_whole:
            return job.solver
        # Small parts of a large space are many, and the native product is the faster for them too.
        name = "iterative" if job.solver.name == "iterative" else job.options.solver
        return choose_solver(self.space, name, job.threads)
