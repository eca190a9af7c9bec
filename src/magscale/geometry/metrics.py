"""The names that `metric` takes, and the distances of those that SciPy computes."""

import difflib
import warnings

import numpy as np
from scipy.spatial.distance import pdist, squareform

from magscale.arrays import Floats, Indices
from magscale.errors import DATA, InputError, Position

NATIVE_METRICS = ("euclidean", "cityblock", "chord")
SCIPY_METRICS = (
    "braycurtis",
    "canberra",
    "chebyshev",
    "correlation",
    "dice",
    "hamming",
    "jaccard",
    "jensenshannon",
    "mahalanobis",
    "minkowski",
    "rogerstanimoto",
    "russellrao",
    "seuclidean",
    "sokalsneath",
    "sqeuclidean",
    "yule",
)
METRICS = (*NATIVE_METRICS, *SCIPY_METRICS, "precomputed")

_BINARY_METRICS = ("dice", "jaccard", "rogerstanimoto", "russellrao", "sokalsneath", "yule")
_OTHER_NAMES = {"l1": "cityblock", "manhattan": "cityblock", "l2": "euclidean"}
_UNDEFINED_FOR = {
    "braycurtis": "two rows that sum to zeros",
    "correlation": "a constant row",
    "dice": "values other than 0 and 1",
    "jensenshannon": "a negative value or a row of zeros",
}


def check_metric(metric: object) -> None:
    """Refuse anything but a name in METRICS."""
    if not isinstance(metric, str):
        raise InputError(
            f"metric must be a name, not {metric!r:.40}. For a distance of your own, compute "
            "the matrix and pass metric='precomputed'."
        )
    if metric in METRICS:
        return
    if metric.lower() == "cosine":
        raise InputError(
            "'cosine' is not a metric: it breaks the triangle inequality. Use metric='chord', the "
            "distance between rows scaled to unit length. It equals sqrt(2 * cosine distance), so "
            "it ranks neighbours the same way."
        )
    close = difflib.get_close_matches(_OTHER_NAMES.get(metric.lower(), metric.lower()), METRICS, 1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"Unknown metric {metric!r:.40}.{hint} Choose from {', '.join(METRICS)}.")


def scipy_distances(rows: Floats, distinct: Indices, metric: str) -> Floats:
    """The square matrix of distances between the `distinct` rows."""
    if len(distinct) == 1:
        return np.zeros((1, 1))
    with np.errstate(all="ignore"):  # what goes wrong is named below
        condensed = pdist(rows[distinct], metric, **_fitted(rows, metric))  # type: ignore[call-overload]
    if metric == "correlation":
        # One minus a correlation of 1 is rounding alone.
        condensed[np.abs(condensed) < 8 * np.finfo(float).eps] = 0.0
    distances: Floats = squareform(condensed)
    if not (condensed.min() >= 0 and condensed.max() < np.inf):
        i, j = divmod(int((np.isfinite(distances) & (distances >= 0)).argmin()), len(distinct))
        cause = _UNDEFINED_FOR.get(metric, "such values")
        raise InputError(
            [
                f"The {metric} distance between ",
                Position(distinct[i], other_row=distinct[j]),
                " of ",
                DATA,
                f" is {distances[i, j]}: it is not defined for {cause}. Mend or drop the row at "
                "fault, or choose another metric.",
            ],
            kind="undefined distance",
        )
    if metric in _BINARY_METRICS:
        _warn_unless_binary(rows, metric)
    return distances


def _warn_unless_binary(rows: Floats, metric: str) -> None:
    other = (rows != 0) & (rows != 1)
    if other.any():
        warnings.warn(
            f"The {metric} distance is meant for 0 and 1, and the data holds "
            f"{rows.flat[other.argmax()]:g}. Turn the values into 0 and 1, or choose another "
            "metric, such as braycurtis for counts.",
            RuntimeWarning,
            stacklevel=2,
        )


def _fitted(rows: Floats, metric: str) -> dict[str, Floats]:
    """What SciPy would estimate from all the rows, copies included."""
    if metric == "seuclidean":
        constant = np.ptp(rows, axis=0) == 0
        return {"V": np.where(constant, 1.0, rows.var(axis=0, ddof=1))}
    if metric != "mahalanobis":
        return {}
    n, dimension = rows.shape
    if n > dimension and np.ptp(rows, axis=0).all():
        correlations = np.atleast_2d(np.corrcoef(rows.T))
        if np.isfinite(correlations).all() and np.linalg.cond(correlations) < 1e13:
            return {"VI": np.linalg.inv(np.atleast_2d(np.cov(rows.T)))}
    raise InputError(
        "metric='mahalanobis' needs an invertible covariance, and that of X is singular. Drop "
        "the columns that are constant or depend on others, and pass more rows than columns."
    )
