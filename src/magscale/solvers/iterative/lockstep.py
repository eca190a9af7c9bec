"""Runs several solves side by side, so that one pass over the pairs serves all their scales.

A solve is a generator that yields each product it needs, and is sent the result.
"""

from collections import defaultdict
from collections.abc import Generator, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar, cast

from magscale.arrays import Floats
from magscale.operators import Plan, Precision, Product
from magscale.operators.interface import multiply_together
from magscale.solvers.interface import TooSlowError

Result = TypeVar("Result")

_WORK = {Precision.FLOAT32: 1, Precision.FLOAT64: 3}


@dataclass(frozen=True, eq=False)
class Multiply:
    """A request for a product at the one scale of `plan`."""

    plan: Plan
    vectors: Floats
    derivatives: bool


Steps = Generator[Multiply, Product, Result]


def limited(solve: Steps[Result], products: float) -> Steps[Result]:
    """The same solve, which gives up rather than exceed the work of so many float32 `products`."""
    try:
        request = next(solve)
        while (products := products - _WORK[request.plan.precision]) >= 0:
            request = solve.send((yield request))
    except StopIteration as end:
        return cast(Result, end.value)
    raise TooSlowError


def run_alone(solve: Steps[Result]) -> Result:
    return next(run_in_step([solve]))[1]


def run_in_step(solves: Sequence[Steps[Result]]) -> Iterator[tuple[int, Result]]:
    """Yield each solve's index and result as it ends. A `TooSlowError` waits for the others."""
    too_slow = False
    waiting: dict[int, Multiply] = {}
    answers: dict[int, Product | None] = dict.fromkeys(range(len(solves)))
    while answers:
        for index in list(answers):
            try:
                waiting[index] = solves[index].send(answers.pop(index))  # type: ignore[arg-type]
            except StopIteration as end:
                yield index, end.value
            except TooSlowError:
                too_slow = True
        if waiting:
            batch = _next_batch(waiting)
            answers.update(zip(batch, _multiply([waiting.pop(k) for k in batch]), strict=True))
    if too_slow:
        raise TooSlowError


def _next_batch(waiting: dict[int, Multiply]) -> list[int]:
    """Requests that can share a pass, by rising scale.

    Float64 products are rare and expensive, so they wait until every solve needs one.
    """
    batches: dict[Hashable, list[int]] = defaultdict(list)
    for index, request in waiting.items():
        batches[request.plan.family, len(request.vectors), request.derivatives].append(index)
    batch = max(
        batches.values(), key=lambda b: (waiting[b[0]].plan.precision is Precision.FLOAT32, len(b))
    )
    return sorted(batch, key=lambda index: waiting[index].plan.scales[0])


def _multiply(requests: list[Multiply]) -> list[Product]:
    plans, vectors = [each.plan for each in requests], [each.vectors for each in requests]
    return multiply_together(plans, vectors, None, requests[0].derivatives)
