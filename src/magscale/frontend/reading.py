"""What a metric asks of the reader."""

from typing import Any

from magscale.geometry import check_metric


def reading_for(metric_name: str) -> dict[str, Any]:
    """Fields of `ReadOptions`. `holds` and `lengths` are left out where they have their default."""
    metric = check_metric(metric_name)
    holds: dict[str, str] = (
        {} if metric.holds in ("coordinates", "distances") else {"holds": metric.holds}
    )
    if metric.compares_bits:
        holds = {"holds": "bits"}
    lengths = {"lengths": True} if metric.takes_lengths else {}
    return {"precomputed": not metric.takes_points, **holds, **lengths}
