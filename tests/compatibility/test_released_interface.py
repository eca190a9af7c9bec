"""Each release's names, arguments, flags and defaults are still there: releases only add."""

import json

import pytest
from compatibility.conftest import of_each_release
from compatibility.interface import describe_flags, describe_library

from magscale.cli import app


@pytest.fixture(scope="module")
def library():
    return describe_library()


@pytest.fixture(scope="module")
def flags():
    return describe_flags(app)


def of_each(file, entries):
    return of_each_release(file, lambda stored: entries(stored).items(), lambda case: case[0])


def assert_takes_the_same_calls(old, new):
    positional = [parameter for parameter in old if parameter["kind"] != "KEYWORD_ONLY"]
    assert new[: len(positional)] == positional
    assert [parameter for parameter in old if parameter not in new] == []
    for added in (parameter for parameter in new if parameter not in old):
        assert "default" in added or added["kind"].startswith("VAR_"), added


def test_every_name_is_still_public(release, library):
    assert set(json.loads((release / "library.json").read_text())["names"]) <= set(library["names"])


@of_each("library.json", lambda stored: stored["functions"])
def test_a_function_keeps_its_arguments_and_defaults(release, case, library):
    name, old = case
    assert_takes_the_same_calls(old, library["functions"][name])


@of_each("library.json", lambda stored: stored["classes"])
def test_a_class_keeps_its_bases_fields_and_methods(release, case, library):
    name, old = case
    new = library["classes"][name]
    assert set(old["bases"]) <= set(new["bases"])
    assert set(old["properties"]) <= set(new["properties"])
    assert_takes_the_same_calls(old["fields"], new["fields"])
    for method, parameters in old["methods"].items():
        assert_takes_the_same_calls(parameters, new["methods"][method])


@of_each("flags.json", dict)
def test_a_subcommand_keeps_its_flags_and_defaults(release, case, flags):
    name, old = case
    new = flags[name]
    assert {flag: new.get(flag) for flag in old} == old
    assert [flag for flag in new.keys() - old.keys() if "required=True" in new[flag]] == []
