"""What a metric asks of the reader."""

from typing import Any

from magscale.geometry import check_metric


def reading_for(metric_name: str) -> dict[str, Any]:
    """Fields of `ReadOptions`. `holds` is left out where it has its default."""
    metric = check_metric(metric_name)
    holds: dict[str, str] = (
        {} if metric.holds in ("coordinates", "distances") else {"holds": metric.holds}
    )
    if metric.compares_bits:
        holds = {"holds": "bits"}
    return {"precomputed": not metric.takes_points, **holds}
