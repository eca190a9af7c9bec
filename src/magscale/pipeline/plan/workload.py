"""From a checked configuration to the data sets and jobs of a run."""

import hashlib
import itertools
import json
import re
import sys
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, fields, replace
from pathlib import Path

from magscale.api.comparison.subsamples import Sampling
from magscale.errors import InputError, message_of
from magscale.frontend.count_files import SHARED_KEYS, names_several
from magscale.frontend.reading import reading_for
from magscale.frontend.shared_options import SharedOptions
from magscale.io import ReadOptions, read_provenance
from magscale.lazy import cached_property
from magscale.machine import parse_size
from magscale.pipeline.plan.comparison_resources import (
    default_comparison_resources,
    subsamples_cost,
)
from magscale.pipeline.plan.config import Settings, suggestion
from magscale.pipeline.plan.layout import DEFAULT_FOLDER, QUESTIONS, ResultsFolder
from magscale.pipeline.plan.programs import (
    DEFAULT_MEMORY,
    PROGRAMS,
    Resources,
    Size,
    check_minutes,
    cost_of,
    has_gpu_kernel,
    is_matrix_free,
    refusal,
    resources_for,
)
from magscale.pipeline.plan.runtimes import Cost, parse_runtime
from magscale.pipeline.run.default_comparison import (
    BY_DEFAULT,
    MOST_DATASETS,
    distance_options,
    like_groups,
)
from magscale.pipeline.run.job import FURTHER_OPTIONS, Job
from magscale.present.wording import as_key

SOURCES = ("input", "gaussian", "sklearn")
READER_KEYS = tuple(
    field.name for field in fields(ReadOptions) if field.name not in ("precomputed", "holds")
)
GAUSSIAN_KEYS = ("covariance", "n", "dimension", "seed")
GAUSSIAN_NAME = "{covariance}-n{n}-m{dimension}-seed{seed}"
DEFAULT_SOLVER = "magscale"
# The table, its copy in the points' order, their logs and a pass's vectors.
BYTES_PER_COUNT = 96
UNREAD_SIZE = Size(n=10_000, dimension=100)


@dataclass(frozen=True)
class Entry:
    """One data set: where it comes from, and its options with the defaults filled in."""

    name: str
    source: Settings
    options: Settings
    known: str | None = None
    """If this only serves a question about another data set, that one's name."""
    serves: str | None = None
    """That question: `novelty` for new points, and `diversity` for the counts of communities."""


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
        for entry in _entries(settings):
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
        if asking := self.asking("compare"):
            return asking
        undecided = (each for each, entry in self.entries.items() if _may_be_compared(entry))
        groups = like_groups(undecided, lambda folder: _kind(self.entries[folder]))
        return [folder for group in groups if len(group) <= MOST_DATASETS for folder in group]

    @property
    def checked(self) -> list[str]:
        return [folder for folder in self.asking("check") if self.solvers(folder)]

    def asking(self, key: str) -> list[str]:
        """The data sets that have the capability `key` switched on."""
        return [folder for folder, entry in self.entries.items() if _is_on(entry.options, key)]

    def used_by(self, question: str, folder: str) -> list[str]:
        """The data sets that a job reads to answer a question about one."""
        name = self.entries[folder].name
        serving = (
            each
            for each, entry in self.entries.items()
            if entry.known == name and entry.serves == question
        )
        return [folder, *serving]

    def solvers(self, folder: str) -> list[str]:
        return list(dict.fromkeys(self.entries[folder].options["solvers"]))

    def recipe(self, folder: str) -> Settings:
        entry = self.entries[folder]
        return {"name": entry.name, **entry.source}

    def dataset_recipe(self, folder: str) -> str:
        return json.dumps(self.recipe(folder), sort_keys=True)

    def job_recipe(self, question: str, folders: list[str], solver: str = DEFAULT_SOLVER) -> str:
        return json.dumps(self.job(question, folders, solver).record(), sort_keys=True)

    def job(self, question: str, folders: list[str], solver: str = DEFAULT_SOLVER) -> Job:
        entries = [self.entries[folder] for folder in folders]
        options = entries[0].options
        program = PROGRAMS[solver]
        given = options.get(program.settings_key or question)
        arguments = given if isinstance(given, dict) else {}
        if question == "novelty":  # the other keys belong to the new points' data set
            arguments = {key: value for key, value in arguments.items() if key == "scale"}
        by_default = question == "compare" and given is None
        if by_default:
            arguments = {BY_DEFAULT: [distance_options(entry.options) for entry in entries]}
        parallel = question == "cutoff" and program.parallel and is_matrix_free(options["metric"])
        on_gpu = parallel and has_gpu_kernel(options["metric"]) and program.uses_gpu(arguments)
        return Job(
            question=question,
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
        self, question: str, points: dict[str, str], solver: str, cores: int
    ) -> Resources:
        """What each rank of a job needs, given the stored points of each of its data sets."""
        sizes = {folder: self.size(folder, path) for folder, path in points.items()}
        counts = 0
        if question == "diversity" and len(sizes) > 1:  # the second holds counts, and no points
            _, table = sizes.popitem()
            counts = table.n * table.dimension
        entries, size = [self.entries[folder] for folder in sizes], Size.together([*sizes.values()])
        job = self.job(question, list(sizes), solver)
        memory = min(parse_size(entry.options.get("memory", DEFAULT_MEMORY)) for entry in entries)
        if BY_DEFAULT in job.arguments:
            return default_comparison_resources(job, [*sizes.values()], cores, memory)
        cost = cost_of(job, [*sizes.values()], memory, communities=max(1, counts // size.n))
        if job.arguments.get("sample_size", "all") != "all":
            cost = subsamples_cost(job, [*sizes.values()], memory)
        if job.max_points is not None and max(each.n for each in sizes.values()) > job.max_points:
            size, cost = Size(0, 0), Cost()  # the job only records that it is over the limit
        needs = resources_for(
            solver, size, job.metric, cores, cost, job.max_seconds, job.ranks, memory
        )
        k = min(job.arguments["k"], size.n) if question == "select" else 0
        more_bytes = BYTES_PER_COUNT * counts + 8 * k * (size.n + 6 * k)
        return replace(needs, mem_mb=needs.mem_mb + more_bytes // 10**6)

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
            _check_solver(solver, "limits")
            for name in limits.get("exempt", ()):
                if name not in names and "input" not in self.settings:
                    raise InputError(
                        f"limits.{solver}.exempt: no data set has the name {name!r}. "
                        + suggestion(name, names)
                    )

    def _check_solvers(self) -> None:
        """One solver that refuses is a row of the report, but all of them are a mistake."""
        for folder, entry in self.entries.items():
            refusals = [
                refusal(self.job("cutoff", [folder], name)) for name in self.solvers(folder)
            ]
            if refusals and all(refusals):
                raise InputError(
                    f"solvers: none can take the data set {entry.name!r}. {refusals[0]} "
                    f"Add the solver {DEFAULT_SOLVER}."
                )

    def _check_comparison(self) -> None:
        asking = [self.entries[folder].options for folder in self.asking("compare")]
        if len(asking) == 1:
            raise InputError("compare: set it on two or more data sets, or on none.")
        for key in "metric", *FURTHER_OPTIONS:
            if len({distance_options(options).get(key) for options in asking}) > 1:
                raise InputError(f"compare: the data sets must have the same `{key}`.")
        for options in asking:
            if (given := options["compare"]) != asking[0]["compare"]:
                raise InputError(
                    "compare: the data sets must give it the same value. Set it once at the top "
                    "level, and `compare: false` on the data sets to leave out."
                )
            try:
                Sampling(**{key: value for key, value in given.items() if key != "scales"})
            except InputError as error:
                raise InputError(f"compare: {error}") from None


def folder_name(name: str) -> str:
    """`name` if it is safe in any path and shell, or else its safe part and a hash of the rest."""
    safe = re.sub(r"[^A-Za-z0-9_.-]+", "_", name)[:60].strip("_.-")
    if safe == name:
        return name
    return f"{safe or 'data'}-{hashlib.sha256(ascii(name).encode()).hexdigest()[:8]}"


def _reported(settings: Settings) -> Settings:
    """Without the keys that no answer about a data set depends on, so that they rerun nothing."""
    left_out = ("studies", "results", "memory", "max_runtime")
    kept = {key: value for key, value in settings.items() if key not in left_out}
    # Release 0.1.0 stored `compare: true` as it stands, and not as an empty set of arguments.
    return kept | {"compare": True} if kept.get("compare") == {} else kept


def _may_be_compared(entry: Entry) -> bool:
    """A run of STRUMPACK alone must not come to need the Python image."""
    stages = {PROGRAMS[solver].stage for solver in entry.options["solvers"]} or {"python"}
    return "compare" not in entry.options and "python" in stages


def _kind(entry: Entry) -> Hashable:
    """What two data sets must share to be compared by default, as far as the settings tell."""
    source = entry.source
    columns = source.get("sklearn") or source.get("gaussian", {}).get("dimension")
    return columns, *sorted(distance_options(entry.options).items())


def _is_on(options: Settings, key: str) -> bool:
    return options.get(key, False) is not False


def _entries(settings: Settings) -> Iterator[Entry]:
    defaults = {key: value for key, value in settings.items() if key != "input"}
    listed = {f"datasets[{index}].": given for index, given in enumerate(settings["datasets"])}
    for place, given in (
        {"": {"input": settings["input"]}} if "input" in settings else listed
    ).items():
        for entry in _expand(given, defaults, place):
            yield from _with_counts(entry, f"{place if 'counts' in given else ''}counts")
            if _is_on(entry.options, "novelty"):
                yield _new_points(entry, f"{place if 'novelty' in given else ''}novelty.")


def _new_points(known: Entry, place: str) -> Entry:
    """A data set of which nothing else is asked. Its file is read like the known points'."""
    inherited = {key: value for key, value in known.options.items() if key != "abundance"}
    given = known.options["novelty"]
    form = reading_for(known.options["metric"]) | {"precomputed": False}
    source = _file_source(given["input"], inherited | given, place, form)
    return Entry(f"{known.name}-new", source, _idle(inherited), known.name, "novelty")


def _with_counts(points: Entry, place: str) -> Iterator[Entry]:
    """A data set, and then the counts of its communities if it has any."""
    options, reading = points.options, points.source.get("reading", {})
    abundance = options.get("abundance", [])
    columns = [abundance] if isinstance(abundance, str) else list(map(str, abundance))
    others = {key: value for key, value in reading.items() if key != "abundance"}
    if _is_on(options, "counts"):
        if "diversity" not in options:
            raise InputError(f"{place}: only `diversity` uses them. Add diversity: {{scale: T}}.")
        given = {key: options[key] for key in SHARED_KEYS if key in options}
        given |= {"columns": columns} | options["counts"]
    elif reading and names_several(points.source["input"], columns, ReadOptions(**others)):
        given = others | {"columns": columns, "input": points.source["input"]}
        others["exclude"] = [*others.get("exclude", ()), *columns]
    else:
        given = {}
        if columns:
            others["abundance"] = columns[0]
    yield replace(points, source=points.source | {"reading": others}) if reading else points
    if given and _is_on(options, "diversity"):
        source = _file_source(given["input"], given, f"{place}.", {"precomputed": False})
        yield Entry(f"{points.name}-counts", source, _idle(options), points.name, "diversity")


def _idle(options: Settings) -> Settings:
    return options | dict.fromkeys((*QUESTIONS, "compare"), False) | {"solvers": []}


def _file_source(file: str, options: Settings, place: str, form: Settings) -> Settings:
    path = Path(file).expanduser()
    if not path.is_file():
        raise InputError(f"{place}input: there is no file {str(path.absolute())!r}.")
    reading = {key: options[key] for key in READER_KEYS if key in options}
    return {"input": str(path), "reading": reading | form}


def _expand(given: Settings, defaults: Settings, place: str) -> Iterator[Entry]:
    if sum(key in given for key in SOURCES) != 1:
        raise InputError(f"{place[:-1]}: give exactly one of {', '.join(SOURCES)}.")
    options = defaults | given
    _check_library_options(options, given, place)
    for solver in options["solvers"]:
        _check_solver(solver, f"{place}solvers" if "solvers" in given else "solvers")
    if not options["solvers"] and not any(_is_on(options, key) for key in (*QUESTIONS, "compare")):
        raise InputError(f"{place}solvers: it is empty, and nothing else is asked of the data set.")

    if "input" in given:
        source = _file_source(given["input"], options, place, reading_for(options["metric"]))
        file = Path(source["input"]).name
        yield Entry(given.get("name", Path(file.removesuffix(".gz")).stem or file), source, options)
        return

    if misplaced := [key for key in READER_KEYS if key in given]:
        raise InputError(f"{place}{misplaced[0]}: only a data set with `input` takes this key.")
    if reading_for(metric := options["metric"])["precomputed"]:
        raise InputError(f"{place}metric: only a data set with `input` can be {metric}.")
    if "sklearn" in given:
        yield Entry(given.get("name") or given["sklearn"], {"sklearn": given["sklearn"]}, options)
        return
    for values in itertools.product(*(given["gaussian"][key] for key in GAUSSIAN_KEYS)):
        gaussian = dict(zip(GAUSSIAN_KEYS, values, strict=True))
        name = given.get("name", GAUSSIAN_NAME)
        for key, value in gaussian.items():
            name = name.replace(f"{{{key}}}", str(value))
        yield Entry(name, {"gaussian": gaussian}, options)


def _check_library_options(options: Settings, given: Settings, place: str) -> None:
    """Refuse now what the library would refuse in every job, whatever the data."""
    for key in ("metric", "tol", "device", "memory", *FURTHER_OPTIONS):
        try:
            if key in options:
                # Whether the columns can be standardized depends on the metric.
                SharedOptions(**{"metric": options["metric"], key: options[key]}).check()
        except InputError as error:
            raise InputError(f"{place if key in given else ''}{key}: {_reworded(error)}") from None


def _reworded(error: InputError) -> str:
    return message_of(error).spelled(as_key)


def _check_solver(solver: str, place: str) -> None:
    if solver not in PROGRAMS:
        raise InputError(f"{place}: there is no solver {solver!r}. {suggestion(solver, PROGRAMS)}")
