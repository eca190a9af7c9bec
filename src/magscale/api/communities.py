"""The diversity of many communities of the same points, and of the whole that they make."""

from typing import Unpack

from numpy.typing import ArrayLike

from magscale.algorithms.partition import MEASURES, partition
from magscale.api.call import start_call
from magscale.api.checks.arguments import as_list
from magscale.api.checks.count_table import as_count_table
from magscale.api.options import Options, as_number, as_scale
from magscale.api.public import takes_shared_options
from magscale.api.results.communities import Metacommunity
from magscale.api.space import Data


@takes_shared_options
def metacommunity(
    X: Data, counts: ArrayLike, scale: float, orders: ArrayLike, **options: Unpack[Options]
) -> Metacommunity:
    """Compute the diversity of several communities, and of the whole.

    The communities are made of the same points, such as the species counted at
    several sites. The measures are those of Reeve et al. (2016). Community `j`
    has the distribution `p_j` and the share `w_j` of all counts, so the whole
    has the distribution `p = sum(w_j * p_j)`. Let `Z = exp(-t * d)`, and let
    `M` be the power mean of order `1 - q` with the weights `p_j`. Then

        normalized_alpha = M(1 / (Z p_j))      alpha = normalized_alpha / w_j
        normalized_rho = M((Z p) / (Z p_j))    rho = normalized_rho / w_j
        normalized_beta = 1 / normalized_rho   beta = 1 / rho
        gamma = M(1 / (Z p))

    Normalised alpha is the `diversity` of a community on its own. Rho says how
    much of it is also found elsewhere, and beta how distinctive it is. Gamma
    is what each of its members adds to the diversity of the whole. An overall
    measure is the same power mean of the communities' values, with the weights
    `w`. `docs/communities.md` explains each measure.

    Args:
        X: The data, with a row for each point (species), the matrix that the
            metric takes, or a `Space`. With `metric="similarity"` it is `Z` at
            scale 1, which may be sparse or asymmetric.
        counts: A row for each row of `X` and a column for each community, as
            an array, a SciPy sparse matrix or a DataFrame. The index of a
            DataFrame is matched to the labels of `X`, and its columns name the
            communities.
        scale: The scale `t`, a finite number of 0 or more.
        orders: One order `q` or several, from `-math.inf` to `math.inf`. Rare
            points count for less as it grows.
        solver: It has no effect here, since no equation is solved.
        tol: The largest relative error to accept from skipping far pairs.

    Returns:
        A `Metacommunity`, which holds each measure for the `communities` and
        `overall`.

    Raises:
        InputError: The data or an argument cannot be used, a community is
            empty, a count is negative or missing, or the labels do not match.

    Warns:
        RuntimeWarning: A label of `X` is not among those of `counts`. Its
            counts are 0.

    Example:
        One community has two unrelated species, and the other has a third.

        >>> import magscale
        >>> X, counts = [[0], [50], [100]], [[1, 0], [1, 0], [0, 2]]
        >>> result = magscale.metacommunity(X, counts, scale=1.0, orders=[0])
        >>> result.communities["normalized_alpha"].round(6)
        array([[2., 1.]])
        >>> result.overall["gamma"].round(6)
        array([3.])
    """
    scale, orders = as_scale(scale), as_list(orders, "orders", as_number)
    with start_call(X, options, scales=0, memory_share=0) as call:
        table = as_count_table(counts, call.input._labels, call.input.n)
        by_point = table.by_point(call.space.point_of_row)
        found = partition(call.problem, call.inner_scale(scale), by_point, orders)
    communities = dict(zip(MEASURES, found.communities, strict=True))
    overall = dict(zip(MEASURES, found.overall, strict=True))
    return Metacommunity(scale, orders, table.names, found.shares, communities, overall)
