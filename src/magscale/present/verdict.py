"""Says in words which of several data sets is more diverse, and no more than the numbers show."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from magscale.algorithms.curves import Curves, out_of_range
from magscale.algorithms.significance import LEVEL, RELABELLINGS, Batches, can_be_tested, p_values
from magscale.arrays import Floats

# Up to this ratio, sizes count as equal and a lead as small.
_SMALL_RATIO = 1.1
_WAY_OUT = "Use larger scales, or another metric such as euclidean."


class Verdict(NamedTuple):
    text: str
    winner: str | None = None


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that a verdict goes by."""

    names: Sequence[str]
    rows: Sequence[int]
    columns: Sequence[int | None]
    most_points: Sequence[int]
    curves: Curves
    every_scale: bool
    """Whether the curves cover all the scales at which the data sets can differ."""
    batches: Batches | None
    """None in a comparison that an earlier release stored."""


def are_unequal(sizes: Sequence[int]) -> bool:
    """Whether the sizes differ by enough to mislead."""
    return max(sizes) > _SMALL_RATIO * min(sizes)


def verdict(evidence: Evidence) -> Verdict:
    names, curves = evidence.names, evidence.curves
    if len(names) == 1:
        return Verdict(f"There is no other data set to compare {names[0]!r} with.")
    if not len(curves["scales"]):
        if last := curves["left_out_to"]:
            return Verdict(
                f"No conclusion: up to the largest scale, {last:.3g}, the magnitudes are erratic "
                f"or could not be solved. {_WAY_OUT}"
            )
        return Verdict("Scale 0 does not tell data sets apart. Compare them at positive scales.")
    for name, wild in zip(names, out_of_range(curves, evidence.most_points), strict=True):
        if wild.any():
            return Verdict(
                f"No conclusion: {_where(curves['scales'], wild)}, the magnitude of {name!r} is "
                "not between 1 and its number of points, and so is no measure of diversity. "
                f"{_WAY_OUT}"
            )
    if len(names) == 2:
        pair = _Pair(evidence, 0, 1)
        text, winner = pair.describe(), pair.winner
    else:
        text, winner = _ranking(evidence)
    return Verdict(" ".join([text, *_limits(evidence)]), None if winner is None else names[winner])


def _ranking(evidence: Evidence) -> tuple[str, int | None]:
    """The winner must beat each of the others, so more data sets give chance no more room."""
    heights = np.log(evidence.curves["magnitudes"]).sum(axis=1)
    ranked = np.argsort(-heights, kind="stable").tolist()
    names, count = evidence.names, len(ranked)

    def beats(one: int, other: int) -> bool:
        return _Pair(evidence, one, other).winner == one

    # The highest curve need not win, since a slight lead at many scales adds up.
    first = reduce(lambda best, other: other if beats(other, best) else best, ranked)
    last = reduce(lambda worst, other: other if beats(worst, other) else worst, ranked[::-1])
    rivals = [other for other in ranked if other != first]
    unbeaten = next((other for other in rivals if not beats(first, other)), None)
    if unbeaten is None:
        winner, closest = first, _Pair(evidence, first, rivals[0])
        sentences = [f"Of the {count} data sets, {names[first]!r} is the most diverse."]
    else:
        winner, closest = None, _Pair(evidence, first, unbeaten)
        sentences = [f"None of the {count} data sets is clearly the most diverse."]
    if all(beats(other, last) for other in ranked if other != last):
        sentences.append(f"{names[last]!r} is the least diverse.")
    return " ".join([*sentences, closest.describe()]), winner


def _limits(evidence: Evidence) -> list[str]:
    curves, sentences = evidence.curves, []
    if curves["left_out_to"]:
        sentences.append(
            f"Scales up to {curves['left_out_to']:.3g} are left out, since the magnitudes there "
            "are erratic or could not be solved."
        )
    if curves["estimated_to"] > curves["left_out_to"]:
        sentences.append(
            f"Up to scale {curves['estimated_to']:.3g}, magnitudes are estimated from a part of "
            "the rows."
        )
    if len(widths := set(evidence.columns) - {None}) > 1:
        counts = ", ".join(f"{width:,}" for width in sorted(filter(None, widths)))
        sentences.append(
            f"The numbers of columns differ ({counts}), so check that distances mean the same in "
            "each data set."
        )
    return sentences


class _Lead:
    """The scales at which one data set's magnitude is above another's, and the test of that."""

    def __init__(self, evidence: Evidence, higher: int, lower: int, p: Floats | None) -> None:
        curves = evidence.curves
        magnitudes, errors = curves["magnitudes"], curves["errors"]
        self.index, self.name, self.rows = higher, evidence.names[higher], evidence.rows[higher]
        self.scales = curves["scales"]
        self.where = magnitudes[higher] - magnitudes[lower] > errors[higher] + errors[lower]
        self.ratio = float((magnitudes[higher] / magnitudes[lower])[self.where].max(initial=1))
        self.p = 1.0
        if p is not None and evidence.batches:
            # Batches have fewer poles, and are all that shows a lead where scales are left out.
            tested = evidence.batches["scales"]
            here = np.isin(tested, self.scales[self.where]) | (tested <= curves["left_out_to"])
            self.p = float(p[here].min(initial=1))
        self.is_seen, self.is_significant = bool(self.where.any()), self.p <= LEVEL
        self.exists = self.is_seen or self.is_significant

    def __str__(self) -> str:
        """Such as "at scale 2 (by 12%)"."""
        if not self.is_seen:
            return "in batches of its rows at the scales that are left out"
        ratio, several = self.ratio, self.where.sum() > 1
        amount = f"a factor of {ratio:,.1f}" if ratio >= 1.995 else f"{100 * (ratio - 1):.2g}%"
        return f"{_where(self.scales, self.where)} (by {'up to ' if several else ''}{amount})"


class _Pair:
    """Two data sets. `first` is the lead that is beyond chance, or else the greater one."""

    def __init__(self, evidence: Evidence, one: int, other: int) -> None:
        self.evidence, self.is_tested = evidence, False
        p: Sequence[Floats | None] = None, None
        if batches := evidence.batches:
            samples = batches["magnitudes"][one], batches["magnitudes"][other]
            self.is_tested = can_be_tested([len(sample) for sample in samples])
            if self.is_tested:
                p = p_values(*samples, batches["coupled"])
        leads = _Lead(evidence, one, other, p[0]), _Lead(evidence, other, one, p[1])
        self.first, self.second = sorted(
            leads, key=lambda lead: (lead.is_significant, lead.ratio), reverse=True
        )

    @property
    def winner(self) -> int | None:
        opposed = self.second.is_significant or self.second.ratio > _SMALL_RATIO
        wins = self.first.is_seen and self.first.is_significant and not (opposed or self._by_size)
        return self.first.index if wins else None

    @property
    def _by_size(self) -> bool:
        return self.first.rows > _SMALL_RATIO * self.second.rows

    def describe(self) -> str:
        first, second = self.first, self.second
        neither = f"Neither {first.name!r} nor {second.name!r} is"
        if not (first.is_seen or second.is_seen):
            return (
                f"{neither} more diverse: {_where(first.scales, ~first.where)}, the magnitudes are "
                "equal, to the accuracy of the solves."
            )
        if self.winner is not None:
            return self._win()
        if second.exists and (first.is_significant or not self.is_tested):
            opening = "The curves cross, so neither is more diverse at every scale"
            return f"{opening}: {self._both_leads()} {self._test()}{self._sizes()}"
        if second.exists:
            leads = self._both_leads()
            return f"{neither} clearly more diverse: {leads} {self._test()}{self._sizes()}"
        greater = f"{first.name!r} has a greater magnitude than {second.name!r} {first}"
        if self._by_size:
            return (
                f"{greater}, but it also has more rows ({first.rows:,} against {second.rows:,}). "
                "That does not show which is more diverse: compare subsamples of equal size."
            )
        if not self.is_tested:
            return f"{greater}. {self._test()}"
        return (
            f"{neither} clearly more diverse: {first.name!r} has the greater magnitude {first}. "
            f"{self._test()}"
        )

    def _win(self) -> str:
        first, second = self.first, self.second
        sentences = [
            f"{first.name!r} is more diverse than {second.name!r}:",
            f"its magnitude is greater {first}.",
            self._test(),
        ]
        if second.exists:
            cause = "come from its extra rows" if second.rows > first.rows else "be chance"
            sentences.append(f"{second.name!r} is slightly ahead {second}, which may {cause}.")
        elif not first.where.all():
            sentences.append("At the other scales the magnitudes are equal.")
        if not self.evidence.every_scale:
            sentences.append("Only the given scales were compared.")
        return " ".join(sentences)

    def _both_leads(self) -> str:
        leads = self.first, self.second
        early, late = sorted(leads, key=lambda lead: (lead.is_seen, lead.where.argmax()))
        return f"{early.name!r} has the greater magnitude {early}, and {late.name!r} {late}."

    def _test(self) -> str:
        first, second, batches = self.first, self.second, self.evidence.batches
        if batches is None:
            return "This stored comparison has no test against chance. Compare again to get one."
        if not self.is_tested:
            return "There are too few rows to rule out chance."
        test = f"A permutation test on random batches of {batches['rows']:,} rows"
        if not first.is_significant:
            return f"{test} cannot rule out chance ({_p(min(first.p, second.p))})."
        if second.is_significant:
            finding = f"both leads beyond chance ({_p(max(first.p, second.p))})"
        elif second.exists and self.winner is None:
            finding = f"only the lead of {first.name!r} beyond chance ({_p(first.p)})"
        else:
            finding = f"the lead beyond chance ({_p(first.p)})"
        caveat = ", though only roughly under this metric" if batches["coupled"] else ""
        return f"{test} puts {finding}{caveat}."

    def _sizes(self) -> str:
        small, large = sorted([self.first.rows, self.second.rows])
        if not are_unequal([small, large]):
            return ""
        return (
            f" The sizes differ ({small:,} and {large:,} rows), which favours the larger: compare "
            "subsamples of equal size."
        )


def _p(value: float) -> str:
    return "p < 0.001" if value < 2 / (1 + RELABELLINGS) else f"p = {value:.2g}"


def _where(scales: Floats, chosen: NDArray[np.bool_]) -> str:
    some = scales[chosen]
    if len(some) == 1:
        return f"at scale {some[0]:.3g}"
    span = f"from {some[0]:.3g} to {some[-1]:.3g}"
    if len(some) == len(scales):
        return f"at {'both' if len(some) == 2 else f'all {len(some):,}'} scales {span}"
    return f"at {len(some):,} of the {len(scales):,} scales, {span}"
