"""Iterates where that is safe, and factorises where it is not."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from magscale.arrays import Floats
from magscale.blas import blas_threads
from magscale.errors import ConvergenceError
from magscale.geometry import FiniteSpace
from magscale.lazy import cached_property
from magscale.solvers.interface import (
    DelegatingSolver,
    Guess,
    Iterate,
    Solution,
    Solver,
    SolverState,
    TooSlowError,
)

Answer = TypeVar("Answer")

# A search believes an iteration at scale 0 if no weight is negative there, nor heads below 0 within
# this share of a span.
_LOOK_AHEAD = 1 / 4
# A doubt is no reason to exceed the memory budget. That takes weights that change by so many times
# their size in a span. Those of n evenly spread places change by about n / 3.
_WILD = 1e6


class DenseFallback(DelegatingSolver):
    """Uses the dense solver up to `small_scale`, and from wherever the iterative one gives up.

    Graphs, and cityblock data with tied coordinates, often have a singular d. Near scale 0 the
    residual then hardly constrains the weights, so an iterative solver cannot find them. Well above
    0 it can still need thousands of steps, so it also gives up when its `Allowance` is spent.
    """

    def __init__(
        self,
        space: FiniteSpace,
        iterative: Solver,
        build_dense: Callable[[], Solver],
        small_scale: float,
        threads: int,
        fits: bool = True,
    ) -> None:
        """`fits` says whether the dense solver's matrices are within the memory budget."""
        self.name = iterative.name
        self.device = iterative.device
        self._space = space
        self._delegate = iterative
        self._build_dense = build_dense
        self._small_scale = small_scale
        self._threads = threads
        self._fits = fits

    def solve(self, scale: float, tol: float, guess: Guess | None, state: SolverState) -> Solution:
        return self._ask(scale, lambda solver: solver.solve(scale, tol, guess, state))

    def estimate(self, scale: float, accuracy: float, guess: Guess | None = None) -> Guess:
        return self._ask(scale, lambda solver: solver.estimate(scale, accuracy, guess))

    def estimate_all(self, scales: Floats, guesses: Sequence[Guess | None]) -> list[Guess | None]:
        small = int(scales.searchsorted(self._small_scale, side="right"))
        return [None] * small + self._delegate.estimate_all(scales[small:], guesses[small:])

    def solve_all(
        self, scales: Floats, tol: float, guesses: Sequence[Guess | None], state: SolverState
    ) -> Iterator[tuple[int, Solution]]:
        left = set(range(len(scales)))
        if large := [index for index in sorted(left) if scales[index] > self._small_scale]:
            try:
                starts = [guesses[index] for index in large]
                for k, solution in self._delegate.solve_all(scales[large], tol, starts, state):
                    left.remove(large[k])
                    yield large[k], solution
            except TooSlowError:
                self._small_scale = float(scales[max(left)])
            except ConvergenceError:
                pass  # any that are left are solved one by one
        for index in sorted(left, reverse=True):
            yield index, self.solve(float(scales[index]), tol, guesses[index], state)

    def iterate(
        self, scale: float, accuracy: float, guess: Guess | None, state: SolverState
    ) -> Iterate | None:
        def question(solver: Solver) -> Iterate | None:
            return solver.iterate(scale, accuracy, guess, state)

        found = self._ask(scale, question)
        if self._small_scale < scale == 0 and found and not self._is_like_a_limit(found):
            self._small_scale = 0.0
            return self._ask(scale, question)
        return found

    def _is_like_a_limit(self, found: Iterate) -> bool:
        """Of a singular d's many solutions, those that are not the limit have wild derivatives."""
        shares, change = found.distribution, self._space.span(0.0) * found.derivative
        if not self._fits:
            return bool(abs(change).max() <= _WILD * abs(shares).max())
        return bool((shares + _LOOK_AHEAD * change.clip(max=0) >= -found.error).all())

    def _ask(self, scale: float, question: Callable[[Solver], Answer]) -> Answer:
        try:
            if scale > self._small_scale:
                return question(self._delegate)
        except ConvergenceError:
            self._small_scale = scale
        with blas_threads(self._threads):
            self.name = self._dense.name
            return question(self._dense)

    @cached_property
    def _dense(self) -> Solver:
        return self._build_dense()
