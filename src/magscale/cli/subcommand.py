"""A subcommand as Typer wants it, and the one that a question gets if it needs no other."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from typer.core import TyperCommand, TyperGroup

from magscale.cli.console import exit_codes
from magscale.cli.flags import Flags, Given, argument, checked, flag, output_flag, shared_flags
from magscale.errors import InputError
from magscale.frontend.question import Question


@dataclass(frozen=True)
class Subcommand:
    """`own` are its arguments and flags, besides the shared ones."""

    about: str
    own: Sequence[inspect.Parameter]
    run: Callable[[Flags, Given], None]

    def as_function(self) -> Callable[..., None]:
        def function(**given: object) -> None:
            with exit_codes():
                self.run(Flags.of(given), given)

        parameters = [*self.own, *shared_flags()]
        vars(function)["__signature__"] = inspect.Signature(parameters)
        function.__annotations__ = {each.name: each.annotation for each in parameters}
        return function


def subcommand_of(question: Question) -> Subcommand:
    def run(flags: Flags, given: Given) -> None:
        from magscale.cli.run import CommandRun  # loads Arrow, which --help has no need of

        files = [given[each.name] for each in question.inputs]
        if files.count("-") > 1:
            names = " and ".join(each.name.upper() for each in question.inputs)
            raise InputError(f"only one of {names} can be standard input.")
        # As in the workflow, an argument with neither a value nor a default is left out.
        values = checked(question.parameters, given)
        arguments = {name: value for name, value in values.items() if value not in (None, [])}
        question.check(arguments)
        CommandRun(question, flags, files, given).answer(arguments, values)

    own = [
        *(argument(each.name, each.help) for each in question.inputs),
        *map(flag, question.parameters),
        *(output_flag(each.name, each.help) for each in question.outputs),
    ]
    return Subcommand(question.about, own, run)


def _with_bare_switches(parameters: list[Any]) -> list[Any]:
    """Newer versions of Typer would list `--json <bool>`, although `--json true` is an error."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class HelpCommand(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_switches(super().get_params(ctx))


class HelpGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_switches(super().get_params(ctx))
