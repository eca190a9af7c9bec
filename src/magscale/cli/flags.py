"""Flags, made from the definitions of parameters, and those that every subcommand takes."""

import inspect
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import typer

from magscale.frontend.parameters import PATH, READING, SWITCH, Parameter, ValueType
from magscale.frontend.reading import reading_for
from magscale.frontend.shared_options import SharedOptions
from magscale.messages import Option
from magscale.operators.cuda import open_device
from magscale.present.wording import as_flag

if TYPE_CHECKING:
    from magscale.io import ReadOptions

Given = dict[str, Any]
"""The values of a subcommand's flags and arguments, by name."""

PLOT = Parameter(
    "plot",
    ValueType({}, Path, "FIGURE"),
    "Save a figure of the answer as .png, .svg or .pdf.",
)
_JSON = Parameter("json", SWITCH, "Print one JSON object in place of the summary.")
_MPI = Parameter("mpi", SWITCH, "Share the work over the ranks of mpirun.")
_MEASURING = ("metric", "standardize", "merge")


def argument(name: str, text: str, several: bool = False) -> inspect.Parameter:
    """Files. They are text, since a Path would turn ./- into the - of standard input."""
    about = typer.Argument(metavar="FILE..." if several else name.upper(), help=text)
    return _for_typer(name, list[str] if several else str, about)


def flag(parameter: Parameter, panel: str | None = None) -> inspect.Parameter:
    kind, names = parameter.type.flag_type, [as_flag(Option(parameter.name))]
    if parameter.name == "output":
        names.append("-o")
    elif kind == bool | None:  # which Typer gives a second flag, for False
        names = []
    about = typer.Option(
        *names, metavar=parameter.type.metavar, help=parameter.help, rich_help_panel=panel
    )
    if parameter.required:
        return _for_typer(parameter.name, kind, about)
    if kind is bool:
        return _for_typer(parameter.name, kind, about, False)
    return _for_typer(parameter.name, kind | None, about, None)


def output_flag(name: str, text: str) -> inspect.Parameter:
    return flag(Parameter(name, PATH, text))


def shared_flags() -> list[inspect.Parameter]:
    solving = [
        _for_typer(
            option.name,
            option.type,
            typer.Option(
                **option.metadata,
                rich_help_panel="Measuring distances" if option.name in _MEASURING else "Solving",
            ),
            option.default,
        )
        for option in fields(SharedOptions)
    ]
    reading = [flag(parameter, "Reading FILE") for parameter in READING]
    return [flag(PLOT), flag(_JSON), *solving, flag(_MPI, "Solving"), *reading]


def checked(parameters: Sequence[Parameter], given: Given) -> Given:
    """The values of these parameters. One not given is its default, None or an empty list."""
    values: Given = {}
    for each in parameters:
        if (value := given[each.name]) is None:
            is_list = each.type.flag_type == list[str]
            values[each.name] = (each.default or []) if is_list else each.default
        else:
            values[each.name] = each.type.checked(value, as_flag(Option(each.name)))
    return values


def _for_typer(
    name: str, kind: Any, about: Any, default: object = inspect.Parameter.empty
) -> inspect.Parameter:
    place = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, place, default=default, annotation=Annotated[kind, about])


@dataclass(frozen=True)
class Flags:
    """The values of the `shared_flags`. `reading` has those of the reader's that were given."""

    options: SharedOptions
    reading: Mapping[str, Any]
    json: bool

    @classmethod
    def of(cls, given: Given) -> Self:
        options = SharedOptions(**{each.name: given[each.name] for each in fields(SharedOptions)})
        # Before a long read.
        options.check()
        if options.device == "cuda":
            open_device()
        reading = {
            each.name: tuple(value) if isinstance(value, list) else value
            for each in READING
            if (value := given[each.name]) != flag(each).default
        }
        return cls(options, reading, given["json"])

    def command_line(self, subcommand: str, files: Sequence[str], *own: str) -> str:
        """A command for a shell that reads and measures the files as these flags do."""
        words = ["magscale", subcommand, *(re.sub("^-(?=.)", "./-", file) for file in files), *own]
        defaults = asdict(SharedOptions())
        chosen = {
            key: value for key, value in asdict(self.options).items() if value != defaults[key]
        }
        for name, value in (chosen | dict(self.reading)).items():
            for entry in value if isinstance(value, tuple) else [value]:
                is_switch = isinstance(entry, bool)
                words.append(as_flag(Option(name, entry if is_switch else None)))
                words += [] if is_switch else [str(entry)]
        return shlex.join(words)

    def read_options(self, abundance: str | None = None) -> "ReadOptions":
        from magscale.io import ReadOptions

        return ReadOptions(**self.reading, abundance=abundance, **reading_for(self.options.metric))
