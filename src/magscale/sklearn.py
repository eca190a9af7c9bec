"""An outlier and novelty detector for scikit-learn.

`import magscale` does not load this module. It needs scikit-learn 1.6 or
later, which the `sklearn` extra installs.

Example:
    >>> from magscale.sklearn import MagnitudeDetector
    >>> known = [[x] for x in range(20)]
    >>> MagnitudeDetector(novelty=True).fit(known).predict([[9.5], [90]])
    array([ 1, -1])
"""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

try:
    from sklearn.base import BaseEstimator, OutlierMixin
    from sklearn.utils.metaestimators import available_if
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "magscale.sklearn needs scikit-learn 1.6 or later: pip install 'magscale[sklearn]'."
    ) from error

from magscale.api.options import Memory, Progress, as_scale
from magscale.api.space import Space, column_names
from magscale.api.weighting import weighting
from magscale.arrays import Floats, Indices
from magscale.detector.fence import crowd_spacing, crowds_prevail, median_radius, typical_and_fence
from magscale.detector.matrices import check_matrix, with_rounded_copies
from magscale.detector.neighbours import NeighbourSearch
from magscale.errors import InputError
from magscale.geometry import FiniteSpace, check_metric
from magscale.geometry.checks.containers import is_anndata, matrix_of
from magscale.geometry.metrics import METRICS
from magscale.geometry.spaces.new_points import require_new_points
from magscale.machine import default_threads

__all__ = ["MagnitudeDetector"]

# By default the scale is this over the median distance to this neighbour, in about so many rows.
_SCALE_FACTOR, _SCALE_NEIGHBOUR, _SCALE_SAMPLE = 4.0, 10, 2048
# In many dimensions all rows are about as far as that neighbour. The factor grows so that their
# similarities sum to at most this, since otherwise every weight would vanish.
_LARGEST_ROW_SUM = 30
# A neighbourhood ends at this many rows for each effective neighbour, or at this share of all.
_ROWS_PER_NEIGHBOUR, _LARGEST_SHARE = 8, 1 / 3
# A ranking needs no more digits.
_TOL = 1e-8


def _for_outliers(detector: MagnitudeDetector) -> bool:
    if detector.novelty:
        raise AttributeError("fit_predict labels the training rows, and needs novelty=False.")
    return True


def _for_novelty(detector: MagnitudeDetector) -> bool:
    if not detector.novelty:
        raise AttributeError(
            "Scoring new rows needs novelty=True. For the training rows, use fit_predict or "
            "negative_outlier_factor_."
        )
    return True


class MagnitudeDetector(OutlierMixin, BaseEstimator):
    """Find outliers by their distance to neighbours, counted by magnitude.

    Each training row counts as its weight in `Z w = 1`, clipped to between 0
    and 1. An isolated row counts as one neighbour, and so does a whole clump
    or a set of copies, whose members therefore cannot hide each other. From a
    point, take the nearest rows until their weights sum to `n_neighbors`. Its
    outlier factor is

        radius = sum(weight * distance) / n_neighbors, over those rows
        factor = radius / (the median radius of the training rows)

    A neighbourhood ends at `8 * n_neighbors` rows, or at a third of all rows.
    Any weight that is still missing is put at the last row, so a larger crowd
    is normal however tight it is. Its copies have the radius 0, and are left
    out of the median. If nearly all rows are such copies, as ratings are, the
    distance between neighbouring crowds stands for the median.

    The conventions are those of scikit-learn's `LocalOutlierFactor`. A score
    is minus the factor, so lower scores are more abnormal. The labels are 1
    for an inlier and -1 for an outlier. The columns must be in comparable
    units. `docs/quality.md#outliers` compares it with other detectors.

    Args:
        n_neighbors: The effective number of neighbours. Raise it to find
            larger clumps of outliers.
        scale: The scale `t` in `Z = exp(-t * d)`, above 0. For `n` rows, the
            default is `max(4, log(n / 30))` divided by the median distance to
            the tenth neighbour.
        metric: How distances are measured. It may be any metric that
            `magscale.novelty` takes.
        contamination: The share of the training rows to label as outliers, up
            to 0.5. With "auto", the outliers are those beyond Tukey's upper
            fence of the logarithms of the factors.
        novelty: False offers `fit_predict`, for the training rows. True offers
            `predict`, `decision_function` and `score_samples`, for new rows.
        n_jobs: The number of threads. None and -1 use all cores, and -2 uses
            all but one.
        memory: How many bytes the solve's caches may take, as in `weighting`.
        progress: True shows a progress bar for the solve. A function is called
            with each `Step` of it.

    Attributes:
        negative_outlier_factor_: The score of each training row, with the row
            itself left out of its neighbours. It is about -1 for an inlier.
        offset_: The threshold. Rows with a lower score are outliers.
        scale_: The scale that was used.
        weights_: The weighting of the training rows at that scale.
        n_samples_fit_: The number of training rows.
        n_features_in_: The number of columns.
        feature_names_in_: The names of the columns, if they are all strings.

    Example:
        The three far rows are found, although they are close to each other.

        >>> from magscale.sklearn import MagnitudeDetector
        >>> X = [[x] for x in range(20)] + [[90], [90], [91]]
        >>> MagnitudeDetector().fit_predict(X)[-5:]
        array([ 1,  1, -1, -1, -1])
    """

    def __init__(
        self,
        n_neighbors: int = 16,
        *,
        scale: float | None = None,
        metric: str = "euclidean",
        contamination: float | str = "auto",
        novelty: bool = False,
        n_jobs: int | None = None,
        memory: Memory = None,
        progress: Progress = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.scale = scale
        self.metric = metric
        self.contamination = contamination
        self.novelty = novelty
        self.n_jobs = n_jobs
        self.memory = memory
        self.progress = progress

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Solve for the weights of the training rows, and score those rows.

        Args:
            X: The training rows, at least two, dense or sparse. With
                `metric="precomputed"` or "similarity", their square matrix.
            y: It is ignored, and is there for scikit-learn's pipelines.

        Returns:
            The detector itself.

        Raises:
            ValueError: The data or a parameter cannot be used.
            ConvergenceError: The weights could not be solved for.

        Example:
            >>> from magscale.sklearn import MagnitudeDetector
            >>> X = [[x] for x in range(20)] + [[90]]
            >>> detector = MagnitudeDetector().fit(X)
            >>> int(detector.negative_outlier_factor_.argmin())
            20
        """
        self._check_parameters()
        metric = check_metric(self.metric)
        rows, threads = self._validated(X, fitting=True), self._threads()
        try:
            space = Space(rows, metric=self.metric)
        except InputError as error:
            if not metric.takes_distances or error.kind != "not a distance":
                raise
            rows = with_rounded_copies(rows)
            space = Space(rows, metric=self.metric)
        finite = space._finite
        self._search = _NeighbourSearch(rows, self.metric, threads)
        self.n_samples_fit_, self._mass = space.n, float(self.n_neighbors)
        share = self._most_rows() / space.n
        self.scale_ = (
            self._default_scale(rows, finite, share) if self.scale is None else as_scale(self.scale)
        )
        self.weights_ = weighting(
            space,
            self.scale_,
            tol=_TOL,
            threads=threads,
            memory=self.memory,
            progress=self.progress,
        ).weights
        radii = self._radii(rows, np.arange(space.n), finite.point_of_row)
        largest = max(rows.max(), -rows.min()) if metric.takes_points else 0.0
        self._typical, fence = typical_and_fence(radii, finite, share, largest)
        self.negative_outlier_factor_ = -radii / self._typical
        if self.contamination == "auto":
            self.offset_ = -fence / self._typical
        else:
            scores = np.nan_to_num(self.negative_outlier_factor_)
            self.offset_ = float(np.quantile(scores, float(self.contamination)))
        return self

    @available_if(_for_outliers)
    def fit_predict(self, X: ArrayLike, y: object = None) -> NDArray[np.int_]:
        """Fit the detector, and label its training rows.

        It is available only with `novelty=False`.

        Args:
            X: The training rows, at least two, dense or sparse. With
                `metric="precomputed"` or "similarity", their square matrix.
            y: It is ignored, and is there for scikit-learn's pipelines.

        Returns:
            An array with 1 for each inlier and -1 for each outlier.

        Raises:
            ValueError: The data or a parameter cannot be used.
            ConvergenceError: The weights could not be solved for.

        Example:
            >>> from magscale.sklearn import MagnitudeDetector
            >>> X = [[x] for x in range(20)] + [[90]]
            >>> MagnitudeDetector(contamination=0.04).fit_predict(X)[-3:]
            array([ 1,  1, -1])
        """
        self.fit(X)
        return np.where(self.negative_outlier_factor_ < self.offset_, -1, 1)

    @available_if(_for_novelty)
    def predict(self, X: ArrayLike) -> NDArray[np.int_]:
        """Label new rows as inliers or outliers.

        It is available only with `novelty=True`.

        Args:
            X: The new rows. With `metric="precomputed"` or "similarity", each
                holds its distances or similarities to the training rows.

        Returns:
            An array with 1 for each inlier and -1 for each outlier.

        Raises:
            ValueError: The detector is not fitted, or `X` cannot be used.

        Example:
            >>> from magscale.sklearn import MagnitudeDetector
            >>> known = [[x] for x in range(20)]
            >>> detector = MagnitudeDetector(novelty=True).fit(known)
            >>> detector.predict([[9.5], [90]])
            array([ 1, -1])
        """
        return np.where(self.decision_function(X) < 0, -1, 1)

    @available_if(_for_novelty)
    def decision_function(self, X: ArrayLike) -> Floats:
        """Score new rows so that outliers are negative.

        It is available only with `novelty=True`.

        Args:
            X: The new rows. With `metric="precomputed"` or "similarity", each
                holds its distances or similarities to the training rows.

        Returns:
            The array `score_samples(X) - offset_`.

        Raises:
            ValueError: The detector is not fitted, or `X` cannot be used.

        Example:
            >>> from magscale.sklearn import MagnitudeDetector
            >>> known = [[x] for x in range(20)]
            >>> detector = MagnitudeDetector(novelty=True).fit(known)
            >>> detector.decision_function([[9.5], [90]]) < 0
            array([False,  True])
        """
        return np.asarray(self.score_samples(X) - self.offset_)

    @available_if(_for_novelty)
    def score_samples(self, X: ArrayLike) -> Floats:
        """Score new rows so that lower is more abnormal.

        It is available only with `novelty=True`.

        Args:
            X: The new rows. With `metric="precomputed"` or "similarity", each
                holds its distances or similarities to the training rows.

        Returns:
            An array with minus the outlier factor of each row. It is about -1
            for an inlier.

        Raises:
            ValueError: The detector is not fitted, or `X` cannot be used.

        Example:
            >>> from magscale.sklearn import MagnitudeDetector
            >>> known = [[x] for x in range(20)]
            >>> detector = MagnitudeDetector(novelty=True).fit(known)
            >>> detector.score_samples([[9.5], [90]]).round()
            array([ -1., -26.])
        """
        check_is_fitted(self, "offset_")
        return -self._radii(self._validated(X, fitting=False)) / self._typical

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        # Tags are asked for before `fit` can refuse an unknown metric.
        metric = METRICS.get(str(self.metric), METRICS["euclidean"])
        tags.input_tags.pairwise = tags.input_tags.positive_only = not metric.takes_points
        tags.input_tags.sparse = not metric.takes_distances
        return tags

    def _check_parameters(self) -> None:
        require_new_points(check_metric(self.metric))
        count, share, jobs = self.n_neighbors, self.contamination, self.n_jobs
        if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
            raise InputError(f"n_neighbors must be a whole number, 1 or more, not {count!r:.40}.")
        if not (0 < float(share) <= 0.5 if isinstance(share, Real) else str(share) == "auto"):
            raise InputError(
                f"contamination must be 'auto', or above 0 and at most 0.5, not {share!r:.40}."
            )
        if self.scale is not None and as_scale(self.scale) == 0:
            raise InputError("scale must be above 0, or None for the default.")
        if not isinstance(self.novelty, bool | np.bool_):
            raise InputError(f"novelty must be True or False, not {self.novelty!r:.40}.")
        if jobs is not None and not (isinstance(jobs, Integral) and jobs):
            raise InputError(f"n_jobs must be None, or a whole number but 0, not {jobs!r:.40}.")

    def _validated(self, X: ArrayLike, fitting: bool) -> Any:
        # An infinite distance says that nothing connects two points. A gap in a sparse matrix
        # would say that they are copies.
        metric = check_metric(self.metric)
        genes = _genes_as_columns(X)
        X, distances = matrix_of(X, "X"), metric.takes_distances
        checks = {
            "dtype": np.float64,
            "accept_sparse": False if distances else "csr",
            "ensure_all_finite": not distances,
            "ensure_min_samples": 2 if fitting else 1,
        }
        if not metric.takes_points:
            rows = check_array(X, estimator=self, input_name="X", **checks)
            check_matrix(rows, rows.shape[0] if fitting else self.n_samples_fit_, metric)
            validate_data(self, X, reset=fitting, skip_check_array=True)
        elif genes is not None:
            rows = check_array(X, estimator=self, input_name="X", **checks)
            validate_data(self, genes, reset=fitting, skip_check_array=True)
        else:
            rows = validate_data(self, X, reset=fitting, **checks)
        return rows if isinstance(rows, np.ndarray) else csr_array(rows)

    def _threads(self) -> int:
        jobs = -1 if self.n_jobs is None else int(self.n_jobs)
        return jobs if jobs > 0 else max(default_threads() + 1 + jobs, 1)

    def _default_scale(self, rows: Any, space: FiniteSpace, neighbourhood_share: float) -> float:
        n = self.n_samples_fit_
        sample = np.arange(0, n, -(-n // _SCALE_SAMPLE))
        factor = max(_SCALE_FACTOR, math.log(n / _LARGEST_ROW_SUM))
        # Where nearly every row has ten copies, look as far as a neighbourhood can reach.
        for count in min(_SCALE_NEIGHBOUR, n - 1), self._most_rows():
            found = self._search.nearest(rows[sample], count, sample, space.point_of_row)
            radii = np.concatenate([distances[:, -1] for distances, _ in found])
            if not crowds_prevail(radii, neighbourhood_share):
                return factor / median_radius(radii)
        return factor / (crowd_spacing(space, sample[radii == 0]) or median_radius(radii))

    def _most_rows(self) -> int:
        rows = min(_ROWS_PER_NEIGHBOUR * self._mass, _LARGEST_SHARE * self.n_samples_fit_)
        return max(int(rows), 1)

    def _radii(
        self, rows: Any, own: Indices | None = None, point_of_row: Indices | None = None
    ) -> Floats:
        weights, mass, means = self.weights_.clip(0, 1), self._mass, []
        found = self._search.nearest(rows, self._most_rows(), own, point_of_row)
        for distances, neighbours in found:
            gathered = np.minimum(weights[neighbours].cumsum(axis=1), mass)
            gathered[:, -1] = mass
            shares = np.diff(gathered, axis=1, prepend=0) / mass
            means.append((shares * np.where(shares > 0, distances, 0)).sum(axis=1))
        return np.concatenate(means)


class _NeighbourSearch(NeighbourSearch):
    """The name under which pickled detectors find their search."""


def _genes_as_columns(X: Any) -> Any:
    """A frame without rows, by which scikit-learn compares an AnnData's genes, or else None."""
    named = is_anndata(X) and column_names(X) is not None and X.var_names.is_unique
    return X.var.iloc[:, :0].T if named else None
