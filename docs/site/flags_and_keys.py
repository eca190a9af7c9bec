"""Writes docs/flags.md and docs/keys.md from the definitions of the flags and the keys."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typer

from magscale.cli import app
from magscale.cli.flags import shared_flags
from magscale.frontend.parameters import READING
from magscale.pipeline.plan.schema import Schema, load_schema
from magscale.questions import KEYS

ROOT = Path(__file__).resolve().parents[2]
READER_KEYS = [parameter.name for parameter in READING]
# Markdown would take the star of 'pc*' for emphasis, and Sphinx the start of --flag for a dash.
CODE = re.compile(r"`[^`]+`|--[a-z-]+|'\S*\*'")

FLAGS_HEAD = """<!-- `make reference` writes this page from the help of `magscale.cli.app`. -->

# Flags

These are the arguments and flags of [the command](command.md). `magscale --version` prints its
version.
"""
KEYS_HEAD = """<!-- `make reference` writes this page from what `load_schema` returns. -->

# Keys

These keys configure [the workflow](workflow.md). `a.b` is the key `b` inside `a`. One item may
stand for a list. A key from the last three sections holds for the data set that it stands in, and
at the top level it is the default for all.
"""


def row(name: str, description: str | None, required: bool, default: object) -> str:
    if not description:
        raise ValueError(f"{name} has no description.")
    text = CODE.sub(lambda code: f"`{code[0].strip('`')}`", " ".join(description.split()))
    if required:
        text += " Required."
    elif default not in (None, [], {}):
        text += f" By default, `{as_yaml(default)}`."
    return "| {} | {} |\n".format(name, text.replace("|", r"\|"))


def as_yaml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(as_yaml, value))}]"
    return str(value).lower() if isinstance(value, bool) else re.sub("^inf$", ".inf", str(value))


def section(title: str, column: str, rows: Iterable[str], about: str = "") -> str:
    paragraph = f"{' '.join(about.split())}\n\n" if about else ""
    return f"\n## {title}\n\n{paragraph}| {column} | meaning |\n|---|---|\n{''.join(rows)}"


def flag_row(flag: Any) -> str:
    if flag.param_type_name == "argument":
        return row(f"`{flag.metavar}`", flag.help, False, None)
    names = [*sorted(flag.opts, key=len), *flag.secondary_opts]
    names[-1] += "" if flag.is_flag else f" {flag.metavar}"
    default = None if flag.is_flag else flag.default
    return row(", ".join(f"`{name}`" for name in names), flag.help, flag.required, default)


def flags_page() -> str:
    group: Any = typer.main.get_command(app)
    shared = {flag.name for flag in shared_flags()}
    page = FLAGS_HEAD
    for name, command in group.commands.items():
        own = [flag for flag in command.params if flag.name not in shared]
        page += section(name, "argument", map(flag_row, own), command.help)
    common = [flag for flag in command.params if flag.name in shared]
    return page + section("Every subcommand", "flag", map(flag_row, common))


def key_rows(parent: Schema, keys: Iterable[str], prefix: str = "") -> Iterator[str]:
    """A row for each key, followed by those of the keys inside it."""
    earlier: dict[str, Schema] = {}
    for key in keys:
        node, name = parent["properties"][key], prefix + key
        inside, notes = node.get("properties", {}), []
        if isinstance(each := node.get("additionalProperties"), dict):
            node, inside, key = node | each, each["properties"], f"{key}.NAME"
        choices = node.get("items", node).get("enum", ())
        if not all(choice in node.get("description", "") for choice in choices):
            notes.append(f"Choose from {', '.join(f'`{choice}`' for choice in choices)}.")
        if "shorthand" in node:
            notes.append(f"A value alone is its `{node['shorthand']}`.")
        if needed := parent.get("dependentRequired", {}).get(key):
            notes.append(f"It needs `{needed[0]}`.")
        if inside.keys() >= set(READER_KEYS):
            notes.append("It also takes [the reader's keys](#reading-a-file).")
        if twin := next((other for other in earlier if inside and earlier[other] == inside), None):
            notes.append(f"It takes the keys of `{twin}`.")
        earlier[name] = inside
        description = node.get("description") and " ".join([node["description"], *notes])
        required, default = key in parent.get("required", ()), parent.get("default", {}).get(key)
        yield row(f"`{name}`", description, required, default)
        if not twin:
            own = [each for each in inside if each not in READER_KEYS]
            yield from key_rows(node, own, f"{prefix}{key}.")


def keys_page() -> str:
    schema = load_schema(ROOT / "workflow" / "schemas" / "config.schema.yaml")
    dataset = schema["properties"]["datasets"]["items"]
    top, own = schema["properties"], dataset["properties"]
    both = [key for key in top if top[key] == own.get(key)]
    measuring = [key for key in both if key not in (*READER_KEYS, *KEYS)]
    switches = "Each adds a job. `true` asks it with its defaults, and `false` switches it off."
    return (
        KEYS_HEAD
        + section("The run", "key", key_rows(schema, [key for key in top if key not in both]))
        + section("A data set", "key", key_rows(dataset, [key for key in own if key not in both]))
        + section("Reading a file", "key", key_rows(schema, READER_KEYS))
        + section("Measuring", "key", key_rows(schema, measuring))
        + section("Questions", "key", key_rows(schema, KEYS), switches)
    )


def pages() -> dict[Path, str]:
    return {ROOT / "docs" / "flags.md": flags_page(), ROOT / "docs" / "keys.md": keys_page()}


if __name__ == "__main__":
    for file, text in pages().items():
        file.write_text(text, "utf-8")
