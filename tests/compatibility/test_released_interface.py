"""Each release's names, arguments, flags and defaults are still there: releases only add."""

import json

import pytest
from compatibility.comparing import assert_holds
from compatibility.conftest import of_each_release, only
from compatibility.interface import describe_flags, describe_library

from magscale.cli import app, main

# The command leaves these defaults to the library, so they are tested by what they do.
LEFT_TO_THE_LIBRARY = {"--steps": 30, "--repeats": 5, "--seed": 0}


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
    # That one is a private base of scikit-learn's estimators, which its earlier versions lack.
    assert set(old["bases"]) - {"ReprHTMLMixin"} <= set(new["bases"])
    assert set(old["properties"]) <= set(new["properties"])
    assert_takes_the_same_calls(old["fields"], new["fields"])
    for method, parameters in old["methods"].items():
        assert_takes_the_same_calls(parameters, new["methods"][method])


@of_each("flags.json", dict)
def test_a_subcommand_keeps_its_flags_and_defaults(release, case, flags):
    name, old = case
    new = dict(flags[name])
    for flag in new.keys() & LEFT_TO_THE_LIBRARY.keys():
        new[flag] = new[flag].replace("default=None", f"default={LEFT_TO_THE_LIBRARY[flag]}")
    assert {flag: new.get(flag) for flag in old} == old
    assert [flag for flag in new.keys() - old.keys() if "required=True" in new[flag]] == []


@only("e30da64")
def test_the_defaults_that_are_left_to_the_library_are_the_releases(release, capsys):
    files = [str(release / name) for name in ("points.npy", "bits.csv")]
    line = ["magnitude", *files, "--sample-size", "3", "--json"]
    reports = []
    for stated in [], [f"{flag}={value}" for flag, value in LEFT_TO_THE_LIBRARY.items()]:
        assert main([*line, *stated]) == 0
        reports.append(json.loads(capsys.readouterr().out))
    assert_holds(*reports)
