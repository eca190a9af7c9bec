"""Text fits a terminal, and says how it counts."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest

import magscale
from magscale.cli import console
from magscale.cli.readable import align


@pytest.fixture
def terminal(monkeypatch):
    """Makes stdout and stderr 50 columns wide."""
    monkeypatch.setattr(console, "_terminal_width", lambda stream: 50)


def test_the_width_is_that_of_the_stream_itself(monkeypatch):
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    with os.fdopen(ours, "rb"), os.fdopen(theirs, "w") as stream:
        termios.tcsetwinsize(theirs, (24, 24))
        assert console.wrapped("word " * 6 + "end", stream=stream).count("\n") == 1
    monkeypatch.setattr(sys, "stdout", None)
    assert "\n" not in console.wrapped("word " * 60)


@pytest.mark.parametrize(
    "line", ["cutoff cross.csv --metric nonesuch", "weighting cross.csv --scale 1"]
)
def test_long_lines_wrap_between_words_on_a_terminal_only(run, request, line):
    plain = run(line)
    request.getfixturevalue("terminal")
    narrow = run(line)
    before, after = (outcome.err + outcome.out for outcome in (plain, narrow))
    assert max(map(len, after.splitlines())) <= 50 < max(map(len, before.splitlines()))
    assert [*filter(str.isalpha, after.split())] == [*filter(str.isalpha, before.split())]


def test_json_stays_one_line(run, terminal):
    assert run("cutoff cross.csv --json").out.count("\n") == 1


def test_wide_characters_take_two_columns_and_controls_are_spelled_out():
    table = align([["山田\u3000花子", 1], ["e\u0301", 2], ["[b]\x1b", 3]])
    assert table.splitlines() == ["山田\u3000花子  1", "e\u0301" + " " * 11 + "2", "[b]\\x1b     3"]


@pytest.mark.parametrize(
    ("text", "flags", "place", "counting"),
    [
        ("x,y\n1,2\n3,\n", "", "line 3, column 2", "Lines and columns count from 1."),
        ("x,y\n1,2\n3,\n4,5\n", "--drop-missing", "line 3", "Lines count from 1."),
        ("x,y\n1,2\n0,0\n", "--metric chord", "line 3", "Lines count from 1."),
    ],
)
def test_a_place_in_a_file_counts_from_1(run, text, flags, place, counting):
    Path("row7.csv").write_text(text)
    message = run(f"cutoff row7.csv {flags}").err.splitlines()[0]
    assert (place in message, message.endswith(counting)) == (True, True)


def test_columns_without_names_are_said_to_count_from_1(run):
    np.save("a.npy", np.random.default_rng(0).random((20, 5)) * [1, 1, 1, 900, 1])
    outcome = run("weighting a.npy --scale 1 --columns 2-5")
    assert "the columns numbered 2, 3, 4, 5, counted from 1" in outcome.out
    assert "Column 4 (counted from 1) holds" in outcome.err


def test_a_label_that_looks_like_a_place_is_none(run):
    assert "Rows count" not in run("cutoff cross.csv --columns", "row 3").err


def test_a_place_in_an_array_counts_from_0_and_says_so_once():
    with pytest.raises(magscale.InputError) as caught:
        magscale.compare({"a": [[0, 1], [2, np.nan]]})
    assert "row 1, column 1" in (message := str(caught.value))
    assert (message.endswith("Rows and columns count from 0."), message.count("count from")) == (
        True,
        1,
    )


def test_a_stored_warning_keeps_its_text_and_is_explained_once_when_shown(run):
    Path("a.csv").write_text("x,y\n1,2\n3,\n4,5\n")
    outcome = run("cutoff a.csv --drop-missing --json")
    (stored,) = outcome.json["warnings"]
    assert stored.endswith("the first on line 3.")
    assert f"{stored} Lines count from 1.\n" in outcome.err
