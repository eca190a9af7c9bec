"""The diversity profiles of several communities."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
from matplotlib.axes import Axes

from magscale.pipeline.report.charts import COLOURS, plain
from magscale.pipeline.run.datasets import load_dataset
from magscale.present.profiles import draw_profiles
from magscale.present.wording import as_shown

DRAWN = ("normalized_alpha", "normalized_rho", "gamma")
_COMMUNITY_COLOURS = COLOURS[:-1]  # the last is black, as the whole is


def draw_communities(table: pa.Table, facts: Mapping[str, Any], row: Sequence[Axes]) -> str:
    """A panel for each of `DRAWN`. Returns the caption."""
    names = [plain(name, 24) for name in facts["names"]]
    orders = table["order"].to_numpy().reshape(1 + len(names), -1)[0]
    for axes, measure in zip(row, DRAWN, strict=True):
        values = table[measure].to_numpy().reshape(-1, len(orders))
        styles = [style for style in ("-", ":") for _ in _COMMUNITY_COLOURS]
        axes.set_prop_cycle(color=2 * _COMMUNITY_COLOURS, linestyle=styles)
        lines, texts = draw_profiles(axes, orders, values[1:].T, values[0], names, measure)
    row[0].figure.legend(lines, texts, loc="outside right upper", frameon=False)
    counts = load_dataset(Path(facts["points_files"][-1]))[0]
    size = f"{len(names):,} {'community' if len(names) == 1 else 'communities'}"
    caption = (
        f"Diversity profiles of the {size} in {counts.name}, at scale {facts['scale']:.6g}. Left: "
        "each one's effective number of points. Middle: how well it represents the whole, which is "
        "1 if it is just like the whole. Right: its contribution to the diversity of the whole, "
        "for each individual. Rare points count for less as the order grows."
    )
    return " ".join([caption, *map(as_shown, counts.warnings)])
