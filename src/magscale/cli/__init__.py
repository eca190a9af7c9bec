"""The `magscale` command."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import magscale
from magscale.cli.diversity import DIVERSITIES
from magscale.cli.magnitude import MAGNITUDE
from magscale.cli.ranks import asks_for_mpi, run_on_ranks
from magscale.cli.subcommand import HelpCommand, HelpGroup, subcommand_of
from magscale.questions import QUESTIONS

ABOUT = (
    "Measure how diverse the rows of a file are, find the odd ones, or choose a varied subset.\n\n"
    "Each row is a point. The magnitude is the effective number of points that can be told apart "
    "at a scale t, where points closer than about 1/t blur into one. A point's weight is its part "
    "of the magnitude, and is near 1 for an isolated point.\n\n"
    "A good start is 'magscale cutoff points.csv'. Each command explains its flags with --help."
)

app = typer.Typer(
    cls=HelpGroup,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_SHARED = {"magnitude": MAGNITUDE, "diversity": DIVERSITIES}
for _name, _question in {each.command: each for each in QUESTIONS if each.command}.items():
    _subcommand = _SHARED.get(_name) or subcommand_of(_question)
    app.command(_name, cls=HelpCommand, help=_subcommand.about)(_subcommand.as_function())


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"magscale {magscale.__version__}")
        raise typer.Exit


@app.callback(help=ABOUT)
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    if asks_for_mpi(sys.argv[1:] if arguments is None else arguments):
        return run_on_ranks(lambda: _run(arguments))
    return _run(arguments)


def _run(arguments: Sequence[str] | None) -> int:
    try:
        app(arguments, prog_name="magscale")
    except SystemExit as end:
        return int(end.code or 0)
    return 0
