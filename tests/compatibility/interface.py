"""The public interface of the installed magscale as plain data, to compare releases by."""

import inspect
import runpy
import sys
from importlib import import_module
from importlib.util import find_spec
from unittest.mock import MagicMock

import typer

import magscale


def describe_parameters(function):
    return [
        {"name": name, "kind": parameter.kind.name}
        | ({} if parameter.default is parameter.empty else {"default": repr(parameter.default)})
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def describe_class(cls):
    members = {name: getattr(cls, name) for name in dir(cls) if not name.startswith("_")}
    return {
        "bases": [
            base.__name__
            for base in cls.__mro__[1:]
            if not base.__module__.startswith("magscale") or base.__name__ in magscale.__all__
            if not base.__name__.startswith("_")
        ],
        "fields": [] if issubclass(cls, Exception) else describe_parameters(cls),
        "properties": [name for name, member in members.items() if isinstance(member, property)],
        "methods": {
            name: describe_parameters(member)
            for name, member in members.items()
            if inspect.isfunction(member) and member.__module__.startswith("magscale")
        },
    }


def torch_adapter():
    """The names of `magscale.torch`. Its signatures need no PyTorch, so a mock stands in."""
    if find_spec("torch"):
        return vars(import_module("magscale.torch"))
    sys.modules["torch"] = MagicMock()
    try:
        return runpy.run_module("magscale.torch")
    finally:
        del sys.modules["torch"]


def public_names():
    modules = {"": vars(magscale)}
    if find_spec("magscale.sklearn"):
        modules["sklearn."] = vars(import_module("magscale.sklearn"))
    if find_spec("magscale.torch"):
        modules["torch."] = torch_adapter()
    return {
        prefix + name: names[name] for prefix, names in modules.items() for name in names["__all__"]
    }


def describe_library():
    public = public_names()
    return {
        "names": list(public),
        "functions": {
            name: describe_parameters(value)
            for name, value in public.items()
            if inspect.isfunction(value)
        },
        "classes": {
            name: describe_class(value) for name, value in public.items() if inspect.isclass(value)
        },
    }


def describe_flags(app):
    """For each subcommand, a line on what each spelling of a flag or argument takes."""
    return {
        name: {
            spelling: f"switch={getattr(flag, 'is_flag', False)}, nargs={flag.nargs}, "
            f"multiple={flag.multiple}, required={flag.required}, default={flag.default!r}"
            for flag in command.params
            for spelling in (*flag.opts, *flag.secondary_opts)
        }
        for name, command in typer.main.get_command(app).commands.items()
    }
