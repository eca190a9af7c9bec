"""A run in a few lines of text, and the faults that should fail it."""

from collections import Counter

from magscale.io import read_provenance
from magscale.pipeline.report.outcome import Outcome, Row, answered, check_failed

MOST_LINES = 12


def tally(outcome: Outcome) -> str:
    """Such as "5 jobs: 4 ok, 1 size limit"."""
    counts = Counter(job["status"] for job in outcome.jobs)
    outcomes = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    return f"{counts.total()} {'job' if counts.total() == 1 else 'jobs'}: {outcomes}"


def troubles(outcome: Outcome) -> list[str]:
    """The jobs that went wrong or warned. One beyond its size limit was meant not to run."""
    unanswered = [
        f"{_title(job)}: {job['status']}. {job['reason']}"
        + (f" (To try again, delete {job['file']}.)" if job["status"] == "failed" else "")
        for job in outcome.jobs
        if job["status"] not in ("ok", "size limit")
    ]
    wrong = [
        f"{_title(job)}: the true residual {job['true_residual']:.1e} exceeds tol, {job['tol']:g}."
        for job in outcome.jobs
        if check_failed(job)
    ]
    warned = [
        f"{_title(job)}: {warning}" for job in outcome.jobs for warning in job.get("warnings") or ()
    ]
    return unanswered + wrong + warned


def summary_text(outcome: Outcome) -> str:
    cutoffs = answered(outcome.cutoffs)
    lines = [
        f"{job['dataset']} ({job['solver']}): cutoff {job['scale']:.10g}, "
        f"magnitude {job['magnitude']:.10g}, residual {job['residual']:.1e}, {job['seconds']:.2f} s"
        for job in cutoffs[:MOST_LINES]
    ]
    if len(cutoffs) > MOST_LINES:
        lines.append(f"and {len(cutoffs) - MOST_LINES} more cutoffs")
    lines += [f"warning: {trouble}" for trouble in troubles(outcome)]
    return "\n".join([*lines, tally(outcome)]) + "\n"


def faults(outcome: Outcome) -> list[str]:
    """The failures behind each question about a user's file that no solver answered."""
    found = []
    for points, jobs in outcome.datasets.items():
        if "input" in read_provenance(points).options:
            settled = {job["question"] for job in answered(jobs)}
            found += [
                f"{_title(job)} has no answer. {job['reason']}"
                for job in jobs
                if job["question"] not in settled and job["status"] in ("failed", "refused")
            ]
    return list(dict.fromkeys(found))


def _title(job: Row) -> str:
    return f"{job['dataset']} ({job['question']}, {job['solver']})"
