"""Solves several data sets, or subsamples of them, on one grid of scales."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from magscale.algorithms.curves import Curves, above_poles, curves_of, deviations_of
from magscale.algorithms.significance import Batches
from magscale.api.call import start_call
from magscale.api.checks.arguments import as_list
from magscale.api.comparison.added_scales import scales_to_add, solve_added
from magscale.api.comparison.batches import batch_magnitudes, batch_rows, is_coupled, tested_scales
from magscale.api.comparison.subsamples import Sampling, mean_function
from magscale.api.convergence import convergence_scale
from magscale.api.function import even_grid, magnitude_function
from magscale.api.options import Options, as_scale
from magscale.api.results import MagnitudeFunction
from magscale.api.results.comparison import Comparison, most_points
from magscale.api.space import Data, Space, space_for
from magscale.arrays import Floats, Indices
from magscale.errors import MagscaleError, MagscaleWarning, message_of, warn
from magscale.messages import Message, Option, Part, Position, compose
from magscale.present.progress import titled
from magscale.present.verdict import are_unequal

Result = TypeVar("Result")
# For each data set, a function for each of its samples.
_Functions = Sequence[Sequence[MagnitudeFunction]]


class Member(Protocol):
    """One data set of a comparison. A front end has its own, which collects the warnings."""

    @property
    def name(self) -> str: ...

    def ask(self, function: Callable[..., Result], *arguments: object) -> Result:
        """Call a function of the library on the data, with the options."""


def compare_members(
    members: Sequence[Member], scales: ArrayLike | None, steps: int, sampling: Sampling
) -> Comparison:
    """The magnitudes on one grid, with all that a verdict needs."""
    grid = None if scales is None else as_list(scales, "scales", as_scale)
    sets = _sampled_sets(members, sampling)
    added = None
    if grid is None:
        ends, diameters = zip(*(each.scale_range() for each in sets), strict=True)
        grid = even_grid(float(np.median(ends)), steps)
        added = scales_to_add(grid, max(diameters), max(ends))
    solved = [[sample.ask(magnitude_function, grid) for sample in each.samples] for each in sets]
    comparison = _gathered(sets, solved, sampling)
    if len(sets) == 1:
        return comparison
    if added is not None and (len(added) or grid.any()):
        comparison = replace(comparison, _all_scales=_with_added(comparison, sets, solved, added))
    every = np.setdiff1d(grid if added is None else np.append(grid, added), 0)
    return replace(comparison, _batches=_batches(comparison, sets, every, sampling.seed))


def unequal_sizes(comparison: Comparison) -> Message | None:
    """The warning for data sets of different sizes, which is due if no sample size was given."""
    sizes = [function.stats.n for function in comparison.functions]
    if not are_unequal(sizes):
        return None
    large, small = (comparison.names[sizes.index(pick(sizes))] for pick in (max, min))
    text = (
        "The sizes differ: {} has {:,} rows and {} has {:,}. Magnitude grows with the number of "
        "rows, so a larger data set can look more diverse than it is. Give {} to compare "
        "subsamples of equal size, or {} to silence this warning."
    )
    ways_out = [Option("sample_size", size, "compare") for size in ("smallest", "all")]
    parts = compose(text, repr(large), max(sizes), repr(small), min(sizes), *ways_out)
    return Message.of(parts, "unequal sizes")


@dataclass(frozen=True)
class _Subsample:
    """It is drawn anew for each call, so that its caches do not outlive the call."""

    whole: Member
    space: Space
    sampling: Sampling
    size: int
    repeat: int

    @property
    def name(self) -> str:
        return f"subsample {self.repeat + 1} of {self.sampling.repeats}"

    def ask(self, function: Callable[..., Result], *arguments: object) -> Result:
        def on_subsample(_: Data, **options: Unpack[Options]) -> Result:
            rows = self.sampling.draw(self.space.n, self.size, self.repeat)
            with titled(self.name), _in_rows_of_the_whole(rows):
                return function(self.space._part(rows), *arguments, **options)

        return self.whole.ask(on_subsample)


@contextmanager
def _in_rows_of_the_whole(rows: Indices) -> Iterator[None]:
    """Errors and warnings about the subsample `rows` name its rows as the whole data set does."""

    def renumbered(part: Part) -> Part:
        if not isinstance(part, Position):
            return part
        other = None if part.other_row is None else int(rows[part.other_row])
        return replace(part, row=int(rows[part.row]), other_row=other)

    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except MagscaleError as error:
        raise type(error)([*map(renumbered, message_of(error).parts)], kind=error.kind) from None
    for each in caught or ():
        if isinstance(each.message, MagscaleWarning):
            message = message_of(each.message)
            warn(["In a subsample: ", *map(renumbered, message.parts)], message.kind)
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


@dataclass(frozen=True)
class _SampledSet:
    """A data set with its subsamples, or with itself as the only one."""

    whole: Member
    samples: Sequence[Member]
    space: Space | None = None
    """Kept only if subsamples are wanted, since a space can hold a large matrix."""

    def scale_range(self) -> tuple[float, float]:
        """The convergence scale of the first sample, and a bound on the diameter of any."""

        def measure(X: Data, **options: Unpack[Options]) -> tuple[float, float]:
            space = space_for(X, options)
            finite = (space if self.space is None else self.space)._finite
            return convergence_scale(space, **options), finite.diameter * finite.unit

        return self.samples[0].ask(measure)


def _sampled_sets(members: Sequence[Member], sampling: Sampling) -> list[_SampledSet]:
    if not sampling.is_wanted:
        return [_SampledSet(member, [member]) for member in members]
    # Every row is checked, and a graph or a fitted metric keeps the distances of the whole.
    spaces = [member.ask(_whole_space) for member in members]
    rows = sampling.rows_for([member.name for member in members], [space.n for space in spaces])
    sets = []
    for member, space in zip(members, spaces, strict=True):
        drawn = [_Subsample(member, space, sampling, rows, k) for k in range(sampling.repeats)]
        sets.append(_SampledSet(member, [member] if space.n == rows else drawn, space))
    return sets


def _gathered(sets: Sequence[_SampledSet], solved: _Functions, sampling: Sampling) -> Comparison:
    names = tuple(each.whole.name for each in sets)
    if all(len(functions) == 1 for functions in solved):
        return Comparison(names, tuple(function for (function,) in solved))
    magnitudes = np.array([_by_repeat(functions, sampling.repeats) for functions in solved])
    sizes = tuple(each.space.n for each in sets if each.space is not None)
    return Comparison(names, tuple(map(mean_function, solved)), subsamples=magnitudes, sizes=sizes)


def _with_added(
    comparison: Comparison, sets: Sequence[_SampledSet], on_grid: _Functions, added: Floats
) -> Curves:
    grid, functions = comparison.scales, comparison.functions
    magnitudes, deviations, residuals, estimated_to = [], [], [], 0.0
    solve = _without_warnings("further scales", solve_added)
    for each, function, own in zip(sets, functions, on_grid, strict=True):
        solved = [sample.ask(solve, added, f) for sample, f in zip(each.samples, own, strict=True)]
        by_repeat = np.array([one.magnitudes for one in solved])
        magnitudes.append(np.append(function.magnitudes, by_repeat.mean(axis=0)))
        deviations.append(deviations_of(by_repeat))
        residuals.append(np.append(function.residuals, np.max([s.residuals for s in solved], 0)))
        estimated_to = max(estimated_to, *(one.estimated_to for one in solved))
    curves = curves_of(
        np.append(grid, added),
        np.array(magnitudes),
        np.hstack([comparison.deviations, deviations]),
        np.array(residuals),
    )
    curves["estimated_to"] = estimated_to
    return above_poles(curves, most_points(functions, comparison.subsamples is not None))


def _batches(
    comparison: Comparison, sets: Sequence[_SampledSet], scales: Floats, seed: int
) -> Batches | None:
    """They are drawn from the whole data sets, since subsamples overlap."""
    if not len(scales):
        return None
    used = [function.stats.n for function in comparison.functions]
    rows = batch_rows(min(comparison.sizes or used), min(used))
    scales = tested_scales(scales, rows)

    def measure(space: Space, **options: Unpack[Options]) -> tuple[Floats, bool]:
        return batch_magnitudes(space, rows, scales, seed, **options), is_coupled(space)

    found = [each.whole.ask(_without_warnings("test", measure, each.space)) for each in sets]
    magnitudes, coupled = zip(*found, strict=True)
    return Batches(rows=rows, scales=scales, magnitudes=list(magnitudes), coupled=any(coupled))


def _without_warnings(
    title: str, function: Callable[..., Result], space: Space | None = None
) -> Callable[..., Result]:
    """`function` of a space, without the warnings that the grid has already given."""

    def on_space(X: Data, *arguments: object, **options: Unpack[Options]) -> Result:
        with titled(title), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return function(
                space_for(X if space is None else space, options), *arguments, **options
            )

    return on_space


def _whole_space(X: Data, **options: Unpack[Options]) -> Space:
    with start_call(X, options, scales=0, memory_share=0) as call:
        return call.input


def _by_repeat(functions: Sequence[MagnitudeFunction], repeats: int) -> ArrayLike:
    magnitudes = np.array([function.magnitudes for function in functions])
    return np.broadcast_to(magnitudes, (repeats, magnitudes.shape[1]))
