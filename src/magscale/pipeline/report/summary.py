"""A run in a few lines of text, and the faults that should fail it."""

import textwrap
from collections import Counter

from magscale.io import read_provenance
from magscale.pipeline.report.comparisons import OWN_CUTOFFS, comparisons, has_several_cutoffs
from magscale.pipeline.report.outcome import Outcome, StoredJob, answered, check_failed
from magscale.present.text import counted

MOST_LINES, MOST_NOTES = 12, 3
LINE_WIDTH = 100


def tally(outcome: Outcome) -> str:
    """Such as "5 jobs: 4 ok, 1 size limit"."""
    counts = Counter(job.row["status"] for job in outcome.jobs)
    outcomes = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    return f"{counted(counts.total(), 'job')}: {outcomes}"


def troubles(outcome: Outcome) -> list[str]:
    """The jobs that went wrong or warned. One beyond its size limit was meant not to run."""
    unanswered, wrong = [], []
    for job in outcome.jobs:
        row = job.row
        if row["status"] not in ("ok", "size limit"):
            retry = f" (To try again, delete {row['file']}.)" if row["status"] == "failed" else ""
            unanswered.append(f"{job.title}: {row['status']}. {row['reason']}{retry}")
        if check_failed(row):
            fault = f"the true residual {row['true_residual']:.1e} exceeds tol, {row['tol']:g}."
            wrong.append(f"{job.title}: {fault}")
    return unanswered + wrong + _warnings(outcome)


def advice(outcome: Outcome) -> list[str]:
    """Notes on answers that are right but say little, because nearly all their weights are 1."""
    notes: dict[tuple[str, str], str] = {}  # each solver of a cutoff has much the same to say
    for job in outcome.jobs:
        if note := job.origin.summary.get("saturation"):
            if scale := job.origin.summary["suggested_scale"]:
                key = job.question.at_a_scale.key
                note += f" To use it, set `scale: {scale:g}` under the key `{key}`."
            notes.setdefault((job.row["dataset"], job.key), f"{job.title}: {note}")
    return list(notes.values())


def _warnings(outcome: Outcome) -> list[str]:
    """Every job on a data set repeats a warning about its data, which is told with the first."""
    told: dict[str, str] = {}
    for job in outcome.jobs:
        for text in job.row.get("warnings") or ():
            # A job on several data sets begins a warning with the name of the one that it is about.
            if text not in told:
                said = text.removeprefix(_needless_prefix(job))
                told.setdefault(f"{job.row['dataset']}: {text}", f"{job.title}: {said}")
    return list(told.values())


def _needless_prefix(job: StoredJob) -> str:
    """Beside a table of counts, a warning can be only about the points, which the title names."""
    if not job.inputs("counts"):
        return ""
    return f"{read_provenance(job.points[0]).summary['dataset']}: "


def summary_text(outcome: Outcome) -> str:
    compared, not_compared = comparisons(outcome)
    paragraphs = [[each.facts["verdict"], each.basis] for each in compared]
    paragraphs.append(not_compared)
    blocks = ["\n".join(map(_wrapped, texts)) for texts in paragraphs if texts]
    cutoffs = answered(outcome.cutoffs)
    lines = [_wrapped(OWN_CUTOFFS)] if has_several_cutoffs(outcome) else []
    lines += [
        f"{job['dataset']} ({job['solver']}): cutoff {job['scale']:.10g}, "
        f"magnitude {job['magnitude']:.10g}, residual {job['residual']:.1e}, {job['seconds']:.2f} s"
        for job in cutoffs[:MOST_LINES]
    ]
    if len(cutoffs) > MOST_LINES:
        lines.append(f"and {len(cutoffs) - MOST_LINES} more cutoffs")
    notes = advice(outcome)
    lines += [_wrapped(f"note: {note}", "  ") for note in notes[:MOST_NOTES]]
    if len(notes) > MOST_NOTES:
        lines.append(f"and {len(notes) - MOST_NOTES} more notes like these")
    lines += [_wrapped(f"warning: {trouble}", "  ") for trouble in troubles(outcome)]
    return "\n\n".join([*blocks, "\n".join([*lines, tally(outcome)])]) + "\n"


def _wrapped(text: str, indent: str = "") -> str:
    """No word is cut, so that a path can still be copied."""
    return textwrap.fill(
        text, LINE_WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def faults(outcome: Outcome) -> list[str]:
    """The failures behind each question about a user's file that no solver answered."""
    found = []
    for points, jobs in outcome.datasets.items():
        if "input" in read_provenance(points).options:
            settled = {job.key for job in jobs if job.is_answered}
            found += [
                f"{job.title} has no answer. {job.row['reason']}"
                for job in jobs
                if job.key not in settled and job.row["status"] in ("failed", "refused")
            ]
    return list(dict.fromkeys(found))
