"""Magnitude functions of several data sets on one grid, and the area between them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from magscale.api.checks.arguments import DEFAULT_STEPS, as_list, as_steps
from magscale.api.comparison.common_grid import compare_members, unequal_sizes
from magscale.api.comparison.subsamples import DEFAULT_REPEATS, SampleSize, Sampling
from magscale.api.convergence import convergence_scale
from magscale.api.function import even_grid, magnitude_function
from magscale.api.options import Options, as_scale
from magscale.api.public import takes_shared_options
from magscale.api.results.comparison import Comparison
from magscale.api.space import Data
from magscale.errors import ConvergenceError, InputError, warn
from magscale.present.progress import titled

Result = TypeVar("Result")


@takes_shared_options
def compare(
    datasets: Mapping[Any, Data] | Iterable[Data],
    scales: ArrayLike | None = None,
    *,
    steps: int = DEFAULT_STEPS,
    sample_size: SampleSize = None,
    repeats: int = DEFAULT_REPEATS,
    seed: int = 0,
    **options: Unpack[Options],
) -> Comparison:
    """Find which of several data sets is more diverse.

    The magnitude at a scale `t` is the sum of the weights that solve
    `Z w = 1`, where `Z = exp(-t d)`. It is the effective number of points
    that can be told apart at that scale. Magnitudes at different scales do
    not compare, so every data set is solved on one grid of scales.

    Magnitude also grows with the number of rows. Unless size is part of
    your question, give `sample_size`, so that subsamples of equal size are
    compared. Without it, sizes that differ by over 10% get a warning.

    A winner is named only if a permutation test on random batches of rows
    puts its lead beyond chance. That takes about ten rows in each data set.

    Args:
        datasets: A dict from names to data, or a list of data, which are
            then named "0", "1" and so on. Each is what `weighting` takes as
            `X`. All must measure distance in the same units.
        scales: The scales to compare at, each 0 or more. The default is an
            even grid from 0 to the median of the convergence scales. With
            subsamples, those are the scales of each data set's first. The
            verdict and the plot then add smaller and larger scales, so that
            they cover all at which the data sets differ.
        steps: The number of scales in the default grid.
        sample_size: The number of rows to draw from each data set, without
            replacement, or "smallest" for as many as the smallest has. With
            "all", every row is used as it is by default, with no warning.
        repeats: How many subsamples to draw from each data set that is
            larger than the sample size. It must be 2 or more.
        seed: A whole number that fixes which rows are drawn, for the
            subsamples and for the test.

    Returns:
        A `Comparison`. Print it to read which data set is more diverse.

    Raises:
        InputError: A data set or an option cannot be used.
        ConvergenceError: A magnitude could not be proven to `tol`.

    Example:
        >>> import numpy as np
        >>> import magscale
        >>> rng = np.random.default_rng(0)
        >>> broad = 2 * rng.normal(size=(40, 5))
        >>> narrow = rng.normal(size=(200, 5))
        >>> both = {"broad": broad, "narrow": narrow}
        >>> comparison = magscale.compare(both, sample_size="smallest")
        >>> comparison.winner
        'broad'
    """
    members = [_NamedData(name, data, options) for name, data in _as_named(datasets)]
    sampling = Sampling(sample_size, repeats, seed)
    comparison = compare_members(members, scales, as_steps(steps), sampling)
    if sample_size is None and (message := unequal_sizes(comparison)):
        warn([*message.parts], message.kind)
    return comparison


@takes_shared_options
def magnitude_difference(
    X: Data,
    Y: Data,
    scales: ArrayLike | None = None,
    *,
    steps: int = DEFAULT_STEPS,
    scaled: bool = False,
    **options: Unpack[Options],
) -> float:
    """Measure the area between two magnitude functions, called MagDiff.

    It is the integral of `abs(Mag(t X) - Mag(t Y))` over the scale `t`, by
    the trapezoid rule. It says how unlike two data sets are, and a
    difference in size is part of that. To learn which of them is more
    diverse, use `compare`.

    Args:
        Y: The other data set, in any form that `X` can have.
        scales: The scales to integrate over. By default these are the
            scales of both default grids, each of which runs from 0 to the
            convergence scale of its data set.
        steps: The number of scales in each default grid.
        scaled: Whether to divide the area by the largest scale, which gives
            the mean distance between the curves.

    Returns:
        The area, which is 0 if the two functions are equal on the grid.

    Raises:
        InputError: A data set or an option cannot be used.
        ConvergenceError: A magnitude could not be proven to `tol`.

    Example:
        >>> import magscale
        >>> near, far = [[0], [1]], [[0], [5]]
        >>> round(magscale.magnitude_difference(near, far, [0, 1, 2]), 3)
        0.644
    """
    members, steps = [_NamedData("X", X, options), _NamedData("Y", Y, options)], as_steps(steps)
    if scales is None:
        scales = np.union1d(*(even_grid(each.ask(convergence_scale), steps) for each in members))
    grid = as_list(scales, "scales", as_scale)
    functions = tuple(each.ask(magnitude_function, grid) for each in members)
    return float(Comparison(("X", "Y"), functions).differences(scaled)[0, 1])


@dataclass(frozen=True)
class _NamedData:
    """A data set whose errors and progress bars carry its name."""

    name: str
    data: Data
    options: Options

    def ask(self, function: Callable[..., Result], *arguments: object) -> Result:
        try:
            with titled(self.name):
                return function(self.data, *arguments, **self.options)
        except (InputError, ConvergenceError) as error:
            raise error.in_dataset(self.name) from None


def _as_named(datasets: object) -> list[tuple[str, Data]]:
    one_table = hasattr(datasets, "shape") and len(datasets.shape) != 3
    if one_table or isinstance(datasets, str) or not isinstance(datasets, Iterable):
        raise InputError("datasets must be a list or a dict of data sets, such as [X, Y].")
    pairs = datasets.items() if isinstance(datasets, Mapping) else enumerate(datasets)
    named = [(str(name), data) for name, data in pairs]
    if not named:
        raise InputError("datasets is empty. Pass at least one data set.")
    return named
