"""The options that every subcommand takes, and what the library and the reader make of them."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from magscale.api.options import DEFAULT_TOL, Options
from magscale.cli.console import exit_codes
from magscale.cli.ranks import current_leader
from magscale.errors import InputError
from magscale.geometry import check_metric
from magscale.operators.cuda import open_device

if TYPE_CHECKING:
    from magscale.io import ReadOptions

# Text rather than a Path, which would turn ./- into the - that means standard input.
File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="A row for each point: text, npy, npz, Parquet, Feather, xlsx or mat. - is stdin.",
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(
        "-o", "--output", metavar="OUT", help="Save the weights as .parquet, .csv or .npy."
    ),
]


def number_list(
    entries: list[str] | None, flag: str, check: Callable[[float, str], float]
) -> list[float] | None:
    """The numbers of a flag that may be repeated, or hold several between commas."""
    if not entries:
        return None
    text = ",".join(entries)
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes numbers between commas, not {text!r}.") from None
    return [check(number, flag) for number in numbers]


def _solving(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Solving")


def _reading(metavar: str | None, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel="Reading FILE")


@dataclass(frozen=True)
class Shared:
    """Each field is a flag of every subcommand."""

    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False

    metric: Annotated[
        str,
        _solving(
            "NAME",
            "euclidean, cityblock, chord (for embeddings), another of SciPy's, "
            "or precomputed if FILE is a distance matrix.",
        ),
    ] = "euclidean"
    solver: Annotated[str, _solving("NAME", "auto, iterative or dense.")] = "auto"
    tol: Annotated[float, _solving("X", "The largest residual to accept.")] = DEFAULT_TOL
    threads: Annotated[int | None, _solving("N", "By default, the cores allowed.")] = None
    device: Annotated[str, _solving("NAME", "cpu, or cuda for a GPU.")] = "cpu"
    mpi: Annotated[
        bool,
        typer.Option(
            "--mpi", help="Share the work over the ranks of mpirun.", rich_help_panel="Solving"
        ),
    ] = False

    columns: Annotated[
        list[str] | None,
        _reading("LIST", "The coordinates, such as x,y or 2-5 or 'pc*'. By default, all numbers."),
    ] = None
    exclude: Annotated[list[str] | None, _reading("LIST", "Columns to ignore.")] = None
    id: Annotated[list[str] | None, _reading("LIST", "Columns to carry to OUT as labels.")] = None
    drop_missing: Annotated[
        bool, _reading(None, "Leave out rows that lack a finite value.", "--drop-missing")
    ] = False
    header: Annotated[bool | None, _reading(None, "Whether the first row holds names.")] = None
    delimiter: Annotated[str | None, _reading("CHAR", "One character, tab or space.")] = None
    decimal: Annotated[str | None, _reading("CHAR", "The decimal mark: . or ,")] = None
    encoding: Annotated[str | None, _reading("NAME", "Such as utf-8 or cp1251.")] = None
    item: Annotated[str | None, _reading("NAME", "The sheet, or the array of npz or mat.")] = None

    def __post_init__(self) -> None:
        # Before a long read.
        check_metric(self.metric)
        Options(self.metric, self.solver, self.tol, self.threads, None, self.device)
        if self.device == "cuda":
            open_device()

    def library_keywords(self) -> dict[str, Any]:
        return {
            "metric": self.metric,
            "solver": self.solver,
            "tol": self.tol,
            "threads": self.threads,
            "progress": True,
            "device": self.device,
            "comm": current_leader.get(),
        }

    def read_options(self, abundance: str | None = None) -> "ReadOptions":
        from magscale.io import ReadOptions

        return ReadOptions(
            columns=tuple(self.columns or ()),
            exclude=tuple(self.exclude or ()),
            id=tuple(self.id or ()),
            drop_missing=self.drop_missing,
            header=self.header,
            delimiter=self.delimiter,
            decimal=self.decimal,
            encoding=self.encoding,
            item=self.item,
            abundance=abundance,
            precomputed=self.metric == "precomputed",
        )


def with_shared_options(subcommand: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `Shared` in place of the subcommand's first parameter."""

    @wraps(subcommand)
    def run(**given: Any) -> None:
        with exit_codes():
            shared = Shared(**{field.name: given.pop(field.name) for field in fields(Shared)})
            subcommand(shared, **given)

    _, *own = inspect.signature(subcommand).parameters.values()
    parameters = [*own, *inspect.signature(Shared).parameters.values()]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
