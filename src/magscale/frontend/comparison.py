"""The question of which data set is more diverse."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from magscale.api.checks.arguments import DEFAULT_STEPS
from magscale.api.comparison.common_grid import compare_members, unequal_sizes
from magscale.api.comparison.subsamples import DEFAULT_REPEATS, SampleSize, Sampling
from magscale.api.results.comparison import Comparison
from magscale.arrays import Floats
from magscale.frontend.answer import Answer, stacked_curves
from magscale.frontend.functions import function_answer
from magscale.frontend.named_data import NamedData
from magscale.present.wording import as_flag


def compare(
    inquiries: Sequence[NamedData],
    scales: ArrayLike | None = None,
    steps: int = DEFAULT_STEPS,
    with_spread: bool = False,
    sample_size: SampleSize = None,
    repeats: int = DEFAULT_REPEATS,
    seed: int = 0,
) -> Answer:
    """As `magscale.compare`, whose one call could not say which data set a warning is about.

    The fact `warnings` has those that are about all of them.
    """
    comparison = compare_members(inquiries, scales, steps, Sampling(sample_size, repeats, seed))
    names, sampled = list(comparison.names), comparison.subsamples is not None
    parts = [
        function_answer(inquiry, function, with_spread)
        for inquiry, function in zip(inquiries, comparison.functions, strict=True)
    ]
    if sampled:
        parts = list(map(_of_subsamples, parts, inquiries, comparison.deviations))
    warnings = []
    if sample_size is None and (message := unequal_sizes(comparison)):
        warnings.append(message.spelled(as_flag))
    rows = [function.stats.n for function in comparison.functions]
    facts = {
        "verdict": comparison.verdict,
        "winner": comparison.winner,
        "verdict_curves": _verdict_curves(comparison),
        "names": names,
        "sizes": list(comparison.sizes or rows),
        "sampling": {"sample_size": rows[0], "repeats": repeats, "seed": seed} if sampled else None,
        "areas": comparison.areas().tolist(),
        "differences": comparison.differences().tolist(),
        "warnings": warnings,
    }
    return Answer(facts, curve=stacked_curves(names, parts), parts=tuple(parts))


def _verdict_curves(comparison: Comparison) -> dict[str, Any] | None:
    """The default grid with its added scales, which the table of curves does not hold."""
    if not (curves := comparison._wide_curves):
        return None
    return {
        "scales": curves["scales"].tolist(),
        "magnitudes": curves["magnitudes"].tolist(),
        "deviations": curves["deviations"].tolist(),
        "estimated_to": curves["estimated_to"],
        "left_out_to": curves["left_out_to"],
    }


def _of_subsamples(part: Answer, inquiry: NamedData, deviations: Floats) -> Answer:
    """A report counts the copies in the whole data set, and not those in one subsample."""
    assert part.stats is not None
    return replace(
        part,
        facts=part.facts | {"deviations": deviations.tolist()},
        curve=part.curve | {"deviation": deviations},
        stats=replace(part.stats, distinct=inquiry.count_distinct()),
    )
