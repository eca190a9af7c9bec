"""docs/flags.md and docs/keys.md are up to date, and describe every flag and key."""

import re
import runpy
from pathlib import Path

import pytest
import typer

from magscale.cli import app
from magscale.pipeline.plan.schema import load_schema

ROOT = Path(__file__).parents[2]
GENERATOR = runpy.run_path(str(ROOT / "docs" / "site" / "flags_and_keys.py"))


def described_names(page):
    cells = re.findall(r"^\| (`.*?) \| \w.* \|$", (ROOT / "docs" / page).read_text("utf-8"), re.M)
    return set(re.findall(r"[\w-]+", " ".join(cells)))


def keys_within(node):
    if isinstance(node, dict):
        yield from node.get("properties", {}).items()
        for child in node.values():
            yield from keys_within(child)


def test_the_pages_are_up_to_date():
    for file, text in GENERATOR["pages"]().items():
        assert file.read_text("utf-8") == text, f"{file.name} is stale: make reference"


def test_every_flag_is_described():
    commands = typer.main.get_command(app).commands.values()
    flags = [flag for command in commands for flag in command.params]
    assert [flag.name for flag in flags if not flag.help] == []
    names = {name for flag in flags for name in flag.opts + flag.secondary_opts if name[0] == "-"}
    assert names - described_names("flags.md") == set()


def test_every_key_is_described():
    keys = list(keys_within(load_schema(ROOT / "workflow" / "schemas" / "config.schema.yaml")))
    assert [name for name, node in keys if not node.get("description")] == []
    assert {name for name, _ in keys} == described_names("keys.md") - {"NAME"}


def test_a_key_without_a_description_stops_the_generator():
    schema = {"properties": {"bare": {"enum": ["a", "b"]}}}
    with pytest.raises(ValueError, match="`bare` has no description"):
        list(GENERATOR["key_rows"](schema, ["bare"]))
