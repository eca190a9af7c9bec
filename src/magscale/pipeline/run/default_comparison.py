"""The comparison that a run makes when its configuration has no `compare: true`.

It is one job, which compares each group of like data sets on small subsamples. Its cost hardly
depends on their sizes, and a group that cannot be compared gets a note and fails nothing.
"""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from magscale.frontend.answer import Answer
from magscale.frontend.matching import coordinate_names
from magscale.geometry import METRICS
from magscale.io import Dataset
from magscale.pipeline.run.job import FURTHER_OPTIONS, Job, NoAnswerError
from magscale.pipeline.run.points_file import as_stored
from magscale.pipeline.run.stored_data import StoredData

Item = TypeVar("Item")

# The job's only argument: for each data set, the options that decide its distances.
BY_DEFAULT = "by_default"
# More data sets of one kind are a benchmark, whose curves nobody could tell apart.
MOST_DATASETS = 16
MOST_SAMPLED = 1000
# A worker is given at most this many rows of a data set, from which it draws its subsamples.
MOST_READ = 5000


def distance_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a data set's options that must be the same in all that it is compared with."""
    shared = {key: options[key] for key in ("metric", *FURTHER_OPTIONS) if key in options}
    return {key: value for key, value in shared.items() if value is not False}


def like_groups(items: Iterable[Item], kind: Callable[[Item], Hashable]) -> list[list[Item]]:
    """The groups of two or more items of one kind."""
    groups = defaultdict(list)
    for item in items:
        groups[kind(item)].append(item)
    return [group for group in groups.values() if len(group) > 1]


def compare_by_default(
    job: Job, data: Sequence[StoredData], ask: Callable[[Job, Sequence[StoredData]], Answer]
) -> Answer:
    """The curves of all groups in one table, and the facts of each group under `comparisons`."""
    options = dict(zip(data, job.arguments[BY_DEFAULT], strict=True))
    too_large = [each for each in data if each.n > MOST_READ and _is_matrix(options[each])]
    notes = [
        f"{each.name!r} is a matrix of over {MOST_READ:,} rows, and so is compared only on request."
        for each in too_large
    ]
    answers = []
    affordable = (each for each in data if each not in too_large)
    for group in like_groups(affordable, lambda each: _kind(each.dataset, options[each])):
        try:
            answers.append(_compare_group(job, options[group[0]], group, ask))
        except NoAnswerError as failure:
            names = ", ".join(repr(each.name) for each in group)
            notes.append(f"{names} could not be compared. {failure}")
    facts = [answer.facts for answer in answers]
    totals = {
        "seconds": sum(each["seconds"] for each in facts),
        "peak_memory_mb": max((each["peak_memory_mb"] for each in facts), default=None),
        "warnings": [warning for each in facts for warning in each["warnings"]],
    }
    return Answer({"comparisons": facts, "notes": notes, **totals}, curve=_stacked(answers))


def _is_matrix(options: Mapping[str, Any]) -> bool:
    return not METRICS[options["metric"]].takes_points


def _kind(dataset: Dataset, options: Mapping[str, Any]) -> Hashable:
    settings = tuple(sorted(options.items()))
    if _is_matrix(options):
        return settings
    if dataset.first_index is not None:  # its width is only that of its largest index
        return settings, "indexed"
    names = [name for name in coordinate_names(dataset) or () if isinstance(name, str)]
    # The order of the columns changes no distance, unless they are standardized together.
    columns = names if options.get("standardize") else sorted(names)
    return settings, dataset.values.shape[1], tuple(columns)


def _compare_group(
    job: Job,
    options: Mapping[str, Any],
    group: Sequence[StoredData],
    ask: Callable[[Job, Sequence[StoredData]], Answer],
) -> Answer:
    smallest = min(each.n for each in group)
    arguments = {"sample_size": MOST_SAMPLED if smallest > MOST_SAMPLED else "smallest"}
    # A dominant column is for each data set's own jobs to warn of.
    further = {"standardize": False} | {key: options[key] for key in options if key != "metric"}
    asked = replace(job, arguments=arguments, metric=options["metric"], further=further)
    with tempfile.TemporaryDirectory(prefix=".task-", dir=group[0].points.parent) as folder:
        answer = ask(
            asked, [_thinned(each, Path(folder, f"{at}.npy")) for at, each in enumerate(group)]
        )
    answer.facts["sizes"] = [each.n for each in group]
    return answer


def _thinned(data: StoredData, file: Path) -> StoredData:
    if data.n <= MOST_READ:
        return data
    rows = np.sort(np.random.default_rng(0).choice(data.n, MOST_READ, replace=False))
    np.save(file, as_stored(data.dataset.values[rows]))
    return replace(data, points=file, rows=rows)


def _stacked(answers: Sequence[Answer]) -> dict[str, Any]:
    columns: dict[str, Any] = {"dataset": np.empty(0, str)}
    columns |= dict.fromkeys(("scale", "magnitude", "residual", "deviation"), np.empty(0))
    for answer in answers:
        curve = {"deviation": np.zeros(len(answer.curve["scale"])), **answer.curve}
        columns = {name: np.append(column, curve[name]) for name, column in columns.items()}
    return columns
