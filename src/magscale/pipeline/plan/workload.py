"""From a checked configuration to the data sets and jobs of a run."""

import hashlib
import json
import re
import sys
from collections.abc import Hashable

from magscale.errors import InputError, message_of
from magscale.frontend.question import Question
from magscale.geometry import METRICS
from magscale.io import read_provenance
from magscale.lazy import cached_property
from magscale.machine import parse_size
from magscale.pipeline.plan.config import Settings, suggestion
from magscale.pipeline.plan.entries import GAUSSIAN_NAME, Entry, check_solver, entries_of
from magscale.pipeline.plan.layout import DEFAULT_FOLDER, ResultsFolder
from magscale.pipeline.plan.programs import DEFAULT_SOLVER, PROGRAMS, refusal
from magscale.pipeline.plan.resources import (
    DEFAULT_MEMORY,
    Resources,
    Size,
    check_minutes,
    parse_runtime,
    resources_for,
)
from magscale.pipeline.run.default_comparison import (
    BY_DEFAULT,
    MOST_DATASETS,
    distance_options,
    like_groups,
)
from magscale.pipeline.run.job import FURTHER_OPTIONS, Job
from magscale.present.wording import as_key
from magscale.questions import COMPARE, CUTOFF, QUESTIONS, question_of

UNREAD_SIZE = Size(n=10_000, dimension=100)


class Workload:
    """The jobs that a configuration asks for. Data sets go by their folder names.

    A job runs again when its recipe changes, so each recipe holds only what its job uses.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = _reported(settings)
        self.settings["datasets"] = [_reported(given) for given in settings["datasets"]]
        self.results = ResultsFolder.checked(settings.get("results", DEFAULT_FOLDER))
        cap = settings.get("max_runtime")
        self._max_runtime = sys.maxsize if cap is None else parse_runtime(cap)
        self.entries: dict[str, Entry] = {}
        folded: set[str] = set()
        for entry in entries_of(settings):
            folder = folder_name(entry.name)
            if folder.lower() in folded:  # one folder, on a file system that ignores case
                raise InputError(
                    f"datasets: two data sets have the name {entry.name!r}. Give each its own "
                    f"`name`; that of a gaussian grid can hold the fields of {GAUSSIAN_NAME}."
                )
            folded.add(folder.lower())
            self.entries[folder] = entry
        if not self.entries and not settings.get("studies"):
            raise InputError(
                "There is nothing to do: set `datasets`, `input` or `studies`. "
                "A file given by --configfile replaces config.yaml."
            )
        self._check_limits()
        self._check_arguments()
        self._check_comparison()
        self._check_solvers()

    @property
    def imported(self) -> list[str]:
        return [folder for folder, entry in self.entries.items() if "input" in entry.source]

    @property
    def generated(self) -> list[str]:
        return [folder for folder, entry in self.entries.items() if "input" not in entry.source]

    @cached_property
    def compared(self) -> list[str]:
        """The data sets that ask to be compared or, if none does, those that may be alike.

        The columns of a file are known only once it is read, so the job has the last word.
        """
        if asking := self.asking(COMPARE.key):
            return asking
        undecided = (each for each, entry in self.entries.items() if _may_be_compared(entry))
        groups = like_groups(undecided, lambda folder: _kind(self.entries[folder]))
        return [folder for group in groups if len(group) <= MOST_DATASETS for folder in group]

    @property
    def checked(self) -> list[str]:
        return [folder for folder in self.asking("check") if self.solvers(folder)]

    def asking(self, key: str) -> list[str]:
        """The data sets that have the capability `key` switched on."""
        return [folder for folder, entry in self.entries.items() if entry.asks(key)]

    def asked(self, key: str, folder: str) -> tuple[Question, list[str]]:
        """The question that a data set asks by a key, and the data sets that its job reads."""
        name = self.entries[folder].name
        serving = [
            each
            for each, entry in self.entries.items()
            if entry.known == name and entry.serves and entry.serves.key == key
        ]
        return question_of(key, 1 + len(serving)), [folder, *serving]

    def solvers(self, folder: str) -> list[str]:
        return list(dict.fromkeys(self.entries[folder].options["solvers"]))

    def recipe(self, folder: str) -> Settings:
        entry = self.entries[folder]
        return {"name": entry.name, **entry.source}

    def dataset_recipe(self, folder: str) -> str:
        return json.dumps(self.recipe(folder), sort_keys=True)

    def job_recipe(
        self, question: Question, folders: list[str], solver: str = DEFAULT_SOLVER
    ) -> str:
        return json.dumps(self.job(question, folders, solver).record(), sort_keys=True)

    def job(self, question: Question, folders: list[str], solver: str = DEFAULT_SOLVER) -> Job:
        entries = [self.entries[folder] for folder in folders]
        options, program = entries[0].options, PROGRAMS[solver]
        arguments = (
            options[program.settings_key] if program.settings_key else _own(question, options)
        )
        if by_default := question is COMPARE and COMPARE.key not in options:
            arguments = {BY_DEFAULT: [distance_options(entry.options) for entry in entries]}
        metric = METRICS[options["metric"]]
        parallel = question is CUTOFF and program.parallel and metric.matrix_free
        on_gpu = parallel and metric.has_gpu_kernel and program.uses_gpu(arguments)
        return Job(
            question=question.key,
            arguments=arguments,
            solver=solver,
            metric=options["metric"],
            tol=min(entry.options["tol"] for entry in entries),
            max_points=None if by_default else self._max_points(entries, solver),
            max_seconds=self.settings["limits"].get(solver, {}).get("max_seconds"),
            ranks=options["ranks"] if parallel else 1,
            device=options["device"] if on_gpu else "cpu",
            further={key: options[key] for key in FURTHER_OPTIONS if key in options},
        )

    def size(self, folder: str, points: str) -> Size:
        """The size of a data set stored in `points`, or a guess until it has been stored."""
        if gaussian := self.entries[folder].source.get("gaussian"):
            return Size(gaussian["n"], gaussian["dimension"])
        try:
            return Size.of(read_provenance(points).summary)
        except InputError:
            return UNREAD_SIZE

    def resources(
        self, question: Question, points: dict[str, str], solver: str, cores: int
    ) -> Resources:
        """What each rank of a job needs, given the stored points of each of its data sets."""
        sizes = [self.size(folder, path) for folder, path in points.items()]
        budgets = (self.entries[folder].options.get("memory", DEFAULT_MEMORY) for folder in points)
        job = self.job(question, list(points), solver)
        return resources_for(question, job, sizes, cores, min(map(parse_size, budgets)))

    def check_runtime(self, folder: str, points: str) -> int:
        """The minutes that the check of a data set's cutoffs needs."""
        metric = self.entries[folder].options["metric"]
        return check_minutes(self.size(folder, points), metric, len(self.solvers(folder)))

    def runtime(self, minutes: int, attempt: int = 1) -> int:
        """What a job that needs `minutes` asks for: twice as many at each retry, up to the cap."""
        return min(minutes << (attempt - 1), self._max_runtime)

    def _max_points(self, entries: list[Entry], solver: str) -> int | None:
        """The solver's size limit, unless it is known not to bind: moving it then reruns less."""
        limits = self.settings["limits"].get(solver, {})
        limit: int | None = limits.get("max_points")
        binds = limit is not None and any(
            (entry.known or entry.name) not in limits.get("exempt", ())
            and entry.source.get("gaussian", {}).get("n", limit + 1) > limit
            for entry in entries
        )
        return limit if binds else None

    def _check_limits(self) -> None:
        names = [entry.name for entry in self.entries.values()]
        for solver, limits in self.settings["limits"].items():
            check_solver(solver, "limits")
            for name in limits.get("exempt", ()):
                if name not in names and "input" not in self.settings:
                    raise InputError(
                        f"limits.{solver}.exempt: no data set has the name {name!r}. "
                        + suggestion(name, names)
                    )

    def _check_solvers(self) -> None:
        """One solver that refuses is a row of the report, but all of them are a mistake."""
        for folder, entry in self.entries.items():
            refusals = [refusal(self.job(CUTOFF, [folder], name)) for name in self.solvers(folder)]
            if refusals and all(refusals):
                raise InputError(
                    f"solvers: none can take the data set {entry.name!r}. {refusals[0]} "
                    f"Add the solver {DEFAULT_SOLVER}."
                )

    def _check_arguments(self) -> None:
        for question in QUESTIONS:
            for folder in self.asking(question.key):
                try:
                    question.check(_own(question, self.entries[folder].options))
                except InputError as error:
                    fault = message_of(error).spelled(as_key)
                    raise InputError(f"{question.key}: {fault}") from None

    def _check_comparison(self) -> None:
        asking = [self.entries[folder].options for folder in self.asking(COMPARE.key)]
        if len(asking) == 1:
            raise InputError("compare: set it on two or more data sets, or on none.")
        for key in "metric", *FURTHER_OPTIONS:
            if len({distance_options(options).get(key) for options in asking}) > 1:
                raise InputError(f"compare: the data sets must have the same `{key}`.")
        if any(options[COMPARE.key] != asking[0][COMPARE.key] for options in asking):
            raise InputError(
                "compare: the data sets must give it the same value. Set it once at the top "
                "level, and `compare: false` on the data sets to leave out."
            )


def folder_name(name: str) -> str:
    """`name` if it is safe in any path and shell, or else its safe part and a hash of the rest."""
    safe = re.sub(r"[^A-Za-z0-9_.-]+", "_", name)[:60].strip("_.-")
    if safe == name:
        return name
    return f"{safe or 'data'}-{hashlib.sha256(ascii(name).encode()).hexdigest()[:8]}"


def _own(question: Question, options: Settings) -> Settings:
    """A question's arguments. Other keys under its own say how to read its new points."""
    given = options.get(question.key) or {}
    return {each.name: given[each.name] for each in question.parameters if each.name in given}


def _reported(settings: Settings) -> Settings:
    """Without the keys that no answer about a data set depends on, so that they rerun nothing."""
    left_out = ("studies", "results", "memory", "max_runtime")
    kept = {key: value for key, value in settings.items() if key not in left_out}
    # Release 0.1.0 stored `compare: true` as it stands, and not as an empty set of arguments.
    return kept | {COMPARE.key: True} if kept.get(COMPARE.key) == {} else kept


def _may_be_compared(entry: Entry) -> bool:
    """A run of STRUMPACK alone must not come to need the Python image."""
    stages = {PROGRAMS[solver].stage for solver in entry.options["solvers"]} or {"python"}
    return COMPARE.key not in entry.options and "python" in stages


def _kind(entry: Entry) -> Hashable:
    """What two data sets must share to be compared by default, as far as the settings tell."""
    source = entry.source
    columns = source.get("sklearn") or source.get("gaussian", {}).get("dimension")
    return columns, *sorted(distance_options(entry.options).items())
