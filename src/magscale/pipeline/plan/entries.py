"""The data sets that a checked configuration names, each with its source and its options."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from magscale.errors import InputError, message_of
from magscale.frontend.count_files import SHARED_KEYS, names_several
from magscale.frontend.parameters import READING
from magscale.frontend.question import Question
from magscale.frontend.reading import reading_for
from magscale.frontend.shared_options import SharedOptions
from magscale.io import ReadOptions
from magscale.io.reading.shards import find_shards
from magscale.pipeline.plan.config import Settings, suggestion
from magscale.pipeline.plan.programs import PROGRAMS
from magscale.pipeline.run.job import FURTHER_OPTIONS
from magscale.present.wording import as_key
from magscale.questions import KEYS, QUESTIONS

SOURCES = ("input", "gaussian", "sklearn")
READER_KEYS = (*(parameter.name for parameter in READING), "abundance")
GAUSSIAN_KEYS = ("covariance", "n", "dimension", "seed")
GAUSSIAN_NAME = "{covariance}-n{n}-m{dimension}-seed{seed}"


@dataclass(frozen=True)
class Entry:
    """One data set: where it comes from, and its options with the defaults filled in."""

    name: str
    source: Settings
    options: Settings
    known: str | None = None
    """If this only serves a question about another data set, that one's name."""
    serves: Question | None = None
    """That question, whose last input it is."""
    counts_key: str | None = None
    """If it holds counts, the key that names their columns."""

    def asks(self, key: str) -> bool:
        return self.options.get(key, False) is not False


def entries_of(settings: Settings) -> Iterator[Entry]:
    """Each data set, followed by those that serve its questions."""
    defaults = {key: value for key, value in settings.items() if key != "input"}
    listed = {f"datasets[{index}].": given for index, given in enumerate(settings["datasets"])}
    if "input" in settings:
        listed = {"": {"input": settings["input"]}}
    for place, given in listed.items():
        for entry in _expand(given, defaults, place):
            yield from _with_counts(entry, f"{place if 'counts' in given else ''}counts")
            for question in _asking_for(entry, "new points"):
                own = place if question.key in given else ""
                yield _new_points(entry, question, f"{own}{question.key}.")


def check_solver(solver: str, place: str) -> None:
    if solver not in PROGRAMS:
        raise InputError(f"{place}: there is no solver {solver!r}. {suggestion(solver, PROGRAMS)}")


def _taking(role: str) -> list[Question]:
    return [question for question in QUESTIONS if question.inputs[-1].role == role]


def _asking_for(entry: Entry, role: str) -> list[Question]:
    return [question for question in _taking(role) if entry.asks(question.key)]


def _new_points(known: Entry, question: Question, place: str) -> Entry:
    """A data set of which nothing else is asked. Its file is read like the known points'."""
    inherited = {key: value for key, value in known.options.items() if key != "abundance"}
    given = known.options[question.key]
    form = reading_for(known.options["metric"]) | {"precomputed": False}
    source = _file_source(given["input"], inherited | given, place, form)
    return Entry(f"{known.name}-new", source, _idle(inherited), known.name, question)


def _with_counts(points: Entry, place: str) -> Iterator[Entry]:
    """A data set, and then the counts of its communities if it has any."""
    options, reading = points.options, points.source.get("reading", {})
    abundance = options.get("abundance", [])
    columns = [abundance] if isinstance(abundance, str) else list(map(str, abundance))
    others = {key: value for key, value in reading.items() if key != "abundance"}
    if points.asks("counts"):
        if not any(question.key in options for question in _taking("counts")):
            key = _taking("counts")[0].key
            raise InputError(f"{place}: only `{key}` uses them. Add {key}: {{scale: T}}.")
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
    for question in _asking_for(points, "counts") if given else ():
        source = _file_source(given["input"], given, f"{place}.", {"precomputed": False})
        key = "abundance" if columns and given["columns"] == columns else "counts.columns"
        yield Entry(f"{points.name}-counts", source, _idle(options), points.name, question, key)


def _idle(options: Settings) -> Settings:
    return options | dict.fromkeys(KEYS, False) | {"solvers": []}


def _file_source(file: str, options: Settings, place: str, form: Settings) -> Settings:
    path = Path(file).expanduser()
    try:
        exists = path.is_file() or find_shards(path)
    except InputError as error:
        raise InputError(f"{place}input: {error}") from None
    if not exists:
        raise InputError(f"{place}input: there is no file {str(path.absolute())!r}.")
    reading = {key: options[key] for key in READER_KEYS if key in options}
    return {"input": str(path), "reading": reading | form}


def _default_name(path: Path) -> str:
    if shards := find_shards(path):
        return shards.default_name
    return Path(path.name.removesuffix(".gz")).stem or path.name


def _expand(given: Settings, defaults: Settings, place: str) -> Iterator[Entry]:
    if sum(key in given for key in SOURCES) != 1:
        raise InputError(f"{place[:-1]}: give exactly one of {', '.join(SOURCES)}.")
    options = defaults | given
    _check_library_options(options, given, place)
    for solver in options["solvers"]:
        check_solver(solver, f"{place}solvers" if "solvers" in given else "solvers")
    if not options["solvers"] and all(options.get(key, False) is False for key in KEYS):
        raise InputError(f"{place}solvers: it is empty, and nothing else is asked of the data set.")

    if "input" in given:
        source = _file_source(given["input"], options, place, reading_for(options["metric"]))
        yield Entry(given.get("name") or _default_name(Path(source["input"])), source, options)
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
            fault = message_of(error).spelled(as_key)
            raise InputError(f"{place if key in given else ''}{key}: {fault}") from None
