"""The public interface of the installed magscale as plain data, to compare releases by."""

import dataclasses
import inspect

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
            if base.__module__ == "builtins" or base.__name__ in magscale.__all__
        ],
        "fields": describe_parameters(cls) if dataclasses.is_dataclass(cls) else [],
        "properties": [name for name, member in members.items() if isinstance(member, property)],
        "methods": {
            name: describe_parameters(member)
            for name, member in members.items()
            if inspect.isfunction(member)
        },
    }


def describe_library():
    public = {name: getattr(magscale, name) for name in magscale.__all__}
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
