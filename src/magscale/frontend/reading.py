"""What a metric asks of the reader."""

from typing import Any

from magscale.geometry import check_metric
from magscale.geometry.metrics import GreatCircle, Similarity


def reading_for(metric_name: str) -> dict[str, Any]:
    """Fields of `ReadOptions`. `holds` is left out where it has its default."""
    metric = check_metric(metric_name)
    if isinstance(metric, GreatCircle):
        return {"precomputed": False, "holds": "places"}
    if metric.takes_points or metric.takes_distances:
        return {"precomputed": metric.takes_distances}
    return {
        "precomputed": True,
        "holds": "similarities" if isinstance(metric, Similarity) else "edges",
    }
