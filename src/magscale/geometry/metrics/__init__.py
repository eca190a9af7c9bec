"""The table of metrics, by the names that `metric` takes."""

import difflib

from magscale.errors import InputError
from magscale.geometry.metrics.base import (
    GreatCircle,
    Metric,
    NativeMetric,
    Similarity,
    StoredMetric,
)
from magscale.geometry.metrics.graphs import GRAPH_METRICS
from magscale.geometry.metrics.native import NATIVE_METRICS
from magscale.geometry.metrics.stored import STORED_METRICS
from magscale.messages import compose

__all__ = ["METRICS", "GreatCircle", "Metric", "NativeMetric", "StoredMetric", "check_metric"]

METRICS: dict[str, Metric] = {
    metric.name: metric
    for metric in (*NATIVE_METRICS, GreatCircle(), *STORED_METRICS, *GRAPH_METRICS, Similarity())
}
METRICS["tanimoto"] = METRICS["jaccard"]
_OTHER_NAMES = {
    "l1": "cityblock",
    "manhattan": "cityblock",
    "l2": "euclidean",
    "haversine": "great_circle",
}


def check_metric(metric: object) -> Metric:
    """The metric of this name. Anything else is refused."""
    if not isinstance(metric, str):
        text = (
            "{metric} must be a name, not {:.40}. For a distance of your own, compute the matrix "
            "and pass {metric=precomputed}."
        )
        raise InputError(compose(text, repr(metric)))
    if metric in METRICS:
        return METRICS[metric]
    close = difflib.get_close_matches(_OTHER_NAMES.get(metric.lower(), metric.lower()), METRICS, 1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"Unknown metric {metric!r:.40}.{hint} Choose from {', '.join(METRICS)}.")
