"""The reader's messages are parts, which each front end spells in its own terms."""

import ast
import re
from dataclasses import fields
from pathlib import Path

import pytest

import magscale.io
from magscale import InputError
from magscale.errors import message_of
from magscale.frontend.count_files import read_counts
from magscale.io import ReadOptions
from magscale.messages import Option, compose
from magscale.pipeline.run.datasets import load_dataset, store_dataset
from magscale.present.wording import as_flag, as_key

SOURCES = [path.read_text() for path in Path(magscale.io.__file__).parent.rglob("*.py")]
WITH_IDS = "{id},y\n1,0.5\n2,0.25\n3,0.75\n4,0.1\n"


def test_the_reader_spells_no_flag():
    assert [flag for text in SOURCES for flag in re.findall(r"(?<!\w)--[a-z]+", text)] == []


def test_templates_hold_no_text_of_the_user_and_fit_their_values():
    options = {"metric", *(field.name for field in fields(ReadOptions))}
    calls = [
        node
        for text in SOURCES
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call)
        and re.search(r"(^compose|(source|self)\.(error|warn|note))$", ast.unparse(node.func))
    ]
    assert len(calls) > 50
    for template, *values in (call.args for call in calls):
        if isinstance(template, ast.JoinedStr):  # only a number takes a format such as `:,`
            filled = [each for each in template.values if isinstance(each, ast.FormattedValue)]
            assert all(each.format_spec for each in filled), ast.unparse(template)
        elif isinstance(template, ast.Constant):
            slots = len(re.findall(r"\{(:.*?)?\}", template.value))
            if not any(isinstance(value, ast.Starred) for value in values):
                assert slots == len(values), template.value
            parts = compose(template.value, *range(slots))
            assert {part.name for part in parts if isinstance(part, Option)} <= options


def test_one_warning_has_flags_for_the_command_and_keys_for_the_workflow(read, tmp_path):
    dataset = read(WITH_IDS)
    (warning,) = dataset.warnings
    assert warning.kind == "coordinates"
    assert "give --id '{id}' or --exclude; --columns confirms it." in warning.spelled(as_flag)
    store_dataset(dataset, {"name": "a"}, tmp_path / "points.npy")
    (stored,) = load_dataset(tmp_path / "points.npy")[0].warnings
    assert str(stored).endswith(
        "give `id: '{id}'` or `exclude`; `columns` confirms it. Columns count from 1."
    )


def test_a_comma_is_quoted_as_a_value_of_a_key():
    assert as_key(Option("decimal", ",")) == '`decimal: ","`'


def test_a_note_says_in_brackets_how_it_counts(read):
    (note,) = read("7,8\n0,1\n1,0\n", precomputed=True).notes
    assert str(note) == "line 1 names the columns (lines count from 1)"


def test_counts_are_not_doubted_as_coordinates_and_are_named_by_abundance(tmp_path):
    (path := tmp_path / "counts.csv").write_text(WITH_IDS)
    assert read_counts(str(path), ReadOptions()).warnings == ()
    with pytest.raises(InputError) as caught:
        read_counts(str(path), ReadOptions(columns=("--columns",)))
    assert "--abundance names '--columns'" in message_of(caught.value).spelled(as_flag)
