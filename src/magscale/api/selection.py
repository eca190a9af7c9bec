"""A subset of the rows with a large magnitude."""

from collections.abc import Hashable, Iterable
from numbers import Integral
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from magscale.algorithms.subset.scale import default_scale
from magscale.algorithms.subset.search import choose_subset
from magscale.api.call import Call, start_call
from magscale.api.checks.labels import Labels, as_row_numbers, listed, rows_with_labels
from magscale.api.options import Options, as_scale
from magscale.api.public import takes_shared_options
from magscale.api.results.selection import Selection
from magscale.api.space import Data
from magscale.arrays import Indices
from magscale.errors import InputError, warn
from magscale.messages import DATA, Option, Parts

_K, _KEEP = Option("k"), Option("keep")


@takes_shared_options
def select(
    X: Data,
    k: int,
    scale: float | None = None,
    keep: ArrayLike | Iterable[Hashable] = (),
    **options: Unpack[Options],
) -> Selection:
    """Choose `k` rows that are diverse together.

    The aim is a subset of large magnitude, which is also called its
    Solow-Polasky diversity. That is `k` if the rows are far apart, and 1 if
    they are all alike. Let a subset have the similarities `Z` and the weights
    `w`. Adding a point whose similarities to it are `z` raises its magnitude by

        (1 - z' w) ** 2 / (1 - z' inv(Z) z).

    Rows are added greedily by that gain, and are then exchanged for others
    while that helps, within a bounded effort. The best subset is NP-hard to
    find, so this one may fall short of it. Its magnitude is exact, and is at
    least that of the greedy choice. The same call gives the same rows.

    Outliers add most to a magnitude, so first drop any that you do not want.
    `docs/method.md#the-choice-of-a-subset` describes the search, and
    `docs/subsets.md` the default scale.

    Args:
        k: How many rows to return, including those of `keep`.
        scale: The scale `t` in `Z = exp(-t * d)`. Small scales favour the
            boundary, and large ones an even spacing. The default is about the
            scale at which `k` random rows would count as half as many.
        keep: Rows that the subset must have. Give row numbers from 0, a mask
            with an entry for each row, or labels that are not integers. A
            label stands for every row that has it.
        solver: The solver for the weighting of the subset, as in `weighting`.
        tol: The largest residual to accept in the weighting of the subset.

    Returns:
        A `Selection`, which holds the chosen `rows`, their `weights` and
        `magnitude`, and the `scale`.

    Raises:
        InputError: The data or an argument cannot be used, `X` has fewer than
            `k` distinct rows, or `k` numbers for each point do not fit in
            memory.
        ConvergenceError: The residual could not be brought down to `tol`.

    Warns:
        RuntimeWarning: `Z` is not positive definite at the given scale, so a
            subset can have a large magnitude without being diverse.

    Example:
        The best three of these points are the two ends and the middle.

        >>> import magscale
        >>> X = [[0], [1], [2], [5], [9], [10]]
        >>> magscale.select(X, 3, scale=1.0).rows
        array([0, 5, 3])
        >>> magscale.select(X, 3, scale=1.0, keep=[1]).rows
        array([1, 5, 3])
    """
    if isinstance(k, bool) or not isinstance(k, Integral) or k < 1:
        raise InputError([_K, f" must be a whole number of rows, 1 or more, not {k!r:.40}."])
    scale = None if scale is None else as_scale(scale)
    with start_call(X, options, scales=0) as call:
        labels = call.input._labels
        kept = _as_rows(keep, labels, call.input.n)
        rows, scale = _choose_rows(call, int(k), scale, kept)
        points, places, copies = np.unique(
            call.space.point_of_row[rows], return_inverse=True, return_counts=True
        )
        call.problem = call.problem.subproblem(points)
        solution = call.problem.solve(call.inner_scale(scale))
        weights = (solution.weights / copies)[places]
        return Selection(
            scale,
            rows,
            weights,
            float(weights.sum()),
            solution.residual,
            call.stats(),
            labels=_labels_of(rows, labels),
        )


def _choose_rows(call: Call, k: int, scale: float | None, kept: Indices) -> tuple[Indices, float]:
    """The rows, and the scale that they were chosen at."""
    space = call.space
    first_rows = np.unique(space.point_of_row, return_index=True)[1]
    kept_points = np.array(list(dict.fromkeys(space.point_of_row[kept])), dtype=np.intp)
    size = k - len(kept) + len(kept_points)
    _require_enough(call, k, len(kept), size)

    def choose(scale: float) -> tuple[Indices, bool]:
        choice = choose_subset(call.problem, size, call.inner_scale(scale), kept_points, first_rows)
        added = first_rows[choice.points[len(kept_points) :]]
        return np.concatenate([kept, added]), choice.definite

    if scale is None:
        scale = _rounded(default_scale(space, size, call.problem.backend.threads) / space.unit)
        while not (choice := choose(scale))[1]:
            scale = _rounded(2 * scale)
        return choice[0], scale
    rows, definite = choose(scale)
    if not definite:
        fault = (
            f"Z is not positive definite at scale {scale:.6g}, so a subset can have a large "
            "magnitude without being diverse. Give a larger "
        )
        warn([fault, Option("scale"), ", or leave it out."], "indefinite")
    return rows, scale


def _rounded(scale: float) -> float:
    """To two digits, so that a user can pass the reported scale and get the same rows."""
    return float(f"{min(scale, 1e308):.2g}")


def _require_enough(call: Call, k: int, kept: int, points: int) -> None:
    rows, distinct = call.input.n, call.space.n
    asked: Parts = [_K, f" is {k:,}, but "]
    if k > rows:
        raise InputError([*asked, DATA, f" has only {rows:,} rows. Ask for fewer."])
    if kept > k:
        way_out = f" is {k:,}. It counts the kept rows too, so raise it."
        raise InputError([_KEEP, f" names {kept:,} rows, but ", _K, way_out])
    if points > distinct:
        fault = (
            f" has only {distinct:,} distinct rows among its {rows:,}, and a copy adds nothing. "
            f"Ask for at most {k - points + distinct:,}."
        )
        raise InputError([*asked, DATA, fault])


def _as_rows(keep: Any, labels: Labels | None, n: int) -> Indices:
    """The numbers of the rows that `keep` names, each once, in the order given."""
    keep = keep.tolist() if hasattr(keep, "tolist") else keep
    if isinstance(keep, set | frozenset):
        keep = sorted(keep, key=repr)
    several = isinstance(keep, Iterable) and not isinstance(keep, str)
    given = [] if keep is None else list(keep) if several else [keep]
    if given and all(isinstance(entry, bool | np.bool_) for entry in given):
        if len(given) != n:
            fault = (
                f" is a mask of {len(given):,} entries, but there are {n:,} rows. "
                "Pass one entry for each row, or the rows' numbers."
            )
            raise InputError([_KEEP, fault])
        return np.flatnonzero(given)
    if not all(isinstance(entry, Integral) for entry in given):
        given, unknown = rows_with_labels(given, () if labels is None else labels)
        if unknown:
            # Integers alone would have been row numbers, so the other entries are the likely fault.
            unknown = [entry for entry in unknown if not isinstance(entry, Integral)] or unknown
            fault = (
                f" has {listed(unknown)}, which is neither a row's number nor its label. "
                "Pass whole numbers from 0, or labels of the data."
            )
            raise InputError([_KEEP, fault], kind="labels")
    return np.array(as_row_numbers(given, n, _KEEP), dtype=np.intp)


def _labels_of(rows: Indices, labels: Any) -> Labels | None:
    if labels is None:
        return None
    chosen: Labels = (
        labels.take(rows) if hasattr(labels, "take") else tuple(labels[r] for r in rows)
    )
    return chosen
