"""What makes a function public: it takes the shared options, and `help()` shows them.

A public docstring is in Google style, within 80 columns so that `help()` fits a terminal. A formula
is plain text, in backticks or indented on lines of its own. An example is a doctest that imports
what it needs. The first line of a `Returns:` section or of a property has no colon, since Sphinx
would read a type before it. `cutoff` is the model, and tests/questions/test_docstrings.py checks
every public name.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable
from functools import wraps
from inspect import Parameter
from typing import Any, TypeVar, cast

from magscale.api.options import DEFAULTS, DEFINITIONS, check_options
from magscale.operators.collective import run_together

Function = TypeVar("Function", bound=Callable[..., Any])

_DESCRIPTIONS = {
    "X": "The data, with a row for each point: an array, a list of lists, a DataFrame of numbers, "
    "a sparse matrix or a `Space`. Under some metrics it is a matrix of distances or similarities, "
    "or a graph.",
} | {name: option.description for name, option in DEFINITIONS.items()}
_SHARED_ENTRIES = {
    name: textwrap.fill(f"{name}: {text}", 76, initial_indent=" " * 4, subsequent_indent=" " * 8)
    + "\n"
    for name, text in _DESCRIPTIONS.items()
}
_ARGS_SECTION = re.compile(r"(?<=^Args:\n)(?: {4}.*\n)+", re.MULTILINE)
_ENTRY = re.compile(r"^ {4}(\w+):.*\n(?: {8}.*\n)*", re.MULTILINE)


def takes_shared_options(function: Function) -> Function:
    """Give a function that ends in `**options: Unpack[Options]` every option, checked.

    With `comm`, its body runs on rank 0 alone, where `comm` is then the ranks' leader.
    """
    signature = _signature(function)
    names = frozenset(signature.parameters)

    def run(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        if not names.issuperset(keywords):
            unknown = next(name for name in keywords if name not in names)
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument {unknown!r}")
        check_options(keywords)
        return function(*arguments, **DEFAULTS | keywords)

    @wraps(function)
    def public(*arguments: Any, **keywords: Any) -> Any:
        if (comm := keywords.get("comm")) is None:
            return run(arguments, keywords)
        return run_together(comm, lambda leader: run(arguments, keywords | {"comm": leader}))

    vars(public)["__signature__"] = signature
    if function.__doc__:  # python -OO drops docstrings
        public.__doc__ = _completed_docstring(function.__doc__, signature.parameters)
    return cast(Function, public)


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    """With each option for `**options`. Types go, since `ArrayLike` fills five lines."""
    *own, _ = inspect.signature(function).parameters.values()
    shared = [Parameter(name, Parameter.KEYWORD_ONLY, default=DEFAULTS[name]) for name in DEFAULTS]
    return inspect.Signature([each.replace(annotation=each.empty) for each in own] + shared)


def _completed_docstring(docstring: str, names: Iterable[str]) -> str:
    """With an entry under `Args:` for each name. A function's own replaces the shared one."""

    def completed(section: re.Match[str]) -> str:
        entries = _SHARED_ENTRIES | {entry[1]: entry[0] for entry in _ENTRY.finditer(section[0])}
        return "".join(entries.get(name, "") for name in names)

    return _ARGS_SECTION.sub(completed, inspect.cleandoc(docstring) + "\n")
