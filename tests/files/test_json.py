"""JSON and JSON lines."""

import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from magscale import InputError
from magscale.cli import main
from magscale.io.reading import limits
from magscale.io.reading.text import lines

X = np.random.default_rng(0).standard_normal((6, 3)).round(6)
ROWS, NAMES = X.tolist(), [f"é{at}" for at in range(6)]
RECORDS = [{"name": name, "vector": row} for name, row in zip(NAMES, ROWS, strict=True)]
BY_NAME = dict(zip(NAMES, ROWS, strict=True))
FRAME = pd.DataFrame(X, columns=["a", "b", "c"])


def as_lines(values):
    return "".join(json.dumps(value, ensure_ascii=False) + "\n" for value in values)


def labels(dataset):
    return {name: label.to_pylist() for name, label in dataset.labels.items()}


@pytest.fixture(params=[1, 300, 2**21], ids=["lines", "chunks", "whole"])
def chunks(request, monkeypatch):
    """Arrow reads only what follows the first chunk, and no answer may depend on where that is."""
    monkeypatch.setattr(lines, "CHUNK_CHARACTERS", max(4, request.param))


@pytest.mark.parametrize("flags", [[], ["--delimiter", ","]])
def test_field_file(capsys, flags):
    file = str(Path(__file__).parent / "field/vectors.jsonl")
    assert main(["weighting", file, "--scale", "1", "--json", *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["magnitude"] == pytest.approx(4.275441632, abs=1e-9)
    assert (report["labels"], report["warnings"]) == (["name"], [])


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize(
    ("value", "named"),
    [
        (RECORDS, True),
        (ROWS, False),
        ([["a", "b", "c"], *ROWS], False),
        ([[name, *row] for name, row in BY_NAME.items()], True),
        (list(BY_NAME.items()), True),
        (BY_NAME, True),
        ({"model": "m", "vectors": BY_NAME}, True),
        ({"vectors": BY_NAME}, True),
        ({name: {"vector": row, "text": "t"} for name, row in BY_NAME.items()}, True),
        (dict(zip("xyz", X.T.tolist(), strict=True)), False),
        ({"name": NAMES, **FRAME.to_dict("list")}, True),
        ({"ids": NAMES, "embeddings": ROWS, "uris": None, "included": ["embeddings"]}, True),
        ({"embeddings": {"float": ROWS}, "meta": {"tokens": 3}}, False),
        ({"data": [{"index": 1, "embedding": row} for row in ROWS], "usage": {"n": 1}}, False),
        ({"predictions": [{"embeddings": {"values": row, "n": 3}} for row in ROWS]}, False),
        ([{"n": 1, "vector": [row]} for row in ROWS], False),
        ([{"n": 1, "vector": list(map(str, row))} for row in ROWS], False),
    ],
)
def test_layouts(read, value, named, indent):
    dataset = read(json.dumps(value, indent=indent))
    np.testing.assert_array_equal(dataset.values, X)
    assert (NAMES in labels(dataset).values()) == named


@pytest.mark.parametrize("orient", ["split", "records", "index", "columns", "values", "table"])
@pytest.mark.parametrize(
    "frame",
    [FRAME, FRAME.assign(name=NAMES), pd.DataFrame(RECORDS), pd.DataFrame({"vector": ROWS})],
)
def test_orients_of_pandas(read, frame, orient):
    dataset = read(frame.to_json(orient=orient))
    np.testing.assert_array_equal(dataset.values, X)
    assert not dataset.warnings


def test_keys_that_could_be_points_or_columns(read, refusal):
    text = json.dumps(dict(zip("abc", X.T.tolist(), strict=True)))
    assert "Give --item points or --item columns" in refusal(text)
    np.testing.assert_array_equal(read(text, item="columns").values, X)
    np.testing.assert_array_equal(read(text, item="points").values, X.T)
    text = FRAME.set_axis(NAMES).to_json()
    assert "read as columns" in str(read(text).warnings[0])
    np.testing.assert_array_equal(read(text).values, X)
    np.testing.assert_array_equal(read(text, item="points").values, X.T)
    assert read('{"a": 1, "b": 2.5}', item="points").values.tolist() == [[1], [2.5]]


def test_keys_beside_the_columns(read, refusal):
    dataset = read('{"title": "t", "x": [1, 2], "y": [3, 5]}')
    assert dataset.values.tolist() == [[1, 3], [2, 5]]
    assert "without the keys 'title'" in str(dataset.warnings[0])
    assert "'y' has 1 values" in refusal('{"x": [1, 2], "y": [3]}')
    assert "no column of numbers" in refusal('{"x": [null], "y": [null], "n": 1}')


def test_item_chooses_a_table(read, refusal):
    text = json.dumps({"train": RECORDS[:3], "more": {"test": ROWS[3:]}})
    assert "Choose with --item from 'train', 'more.test'" in refusal(text)
    np.testing.assert_array_equal(read(text, item="more.test").values, X[3:])
    assert "only one" in refusal(as_lines(RECORDS), item="train")
    text = json.dumps({"u": BY_NAME, "v": {"p": [1, 2], "q": [3, 4]}})
    assert "'u:points'" in refusal(text)
    np.testing.assert_array_equal(read(text, item="u:points").values, X)


def test_a_distance_matrix_with_names(read):
    distances = np.abs(X[:, :1] - X[:, 0])
    frame = pd.DataFrame(distances, NAMES, NAMES)
    for orient in "split", "columns", "values":
        values = read(frame.to_json(orient=orient), precomputed=True).values
        np.testing.assert_allclose(values, distances, atol=1e-10)


@pytest.mark.parametrize(
    "text",
    [
        as_lines(RECORDS),
        as_lines(ROWS),
        as_lines([["a", "b", "c"], *ROWS]),
        as_lines({"body": {"data": [{"index": 0, "embedding": row}]}} for row in ROWS),
        "\n".join(json.dumps(record, indent=1) for record in RECORDS),
    ],
)
def test_lines(read, chunks, text):
    np.testing.assert_array_equal(read(text).values, X)


def test_lines_of_vectors_are_one_column(read):
    text = "[1, 2.5]\n# a comment\n[3., 4]\n"
    assert read(text, columns=("1",)).values.tolist() == [[1, 2.5], [3, 4]]
    np.testing.assert_array_equal(read(as_lines(ROWS), delimiter=",").values, X)


@pytest.mark.parametrize("indent", [None, 1])
def test_an_array_of_numbers(read, indent):
    text = json.dumps([1, 2.5], indent=indent)
    assert read(text).values.tolist() == [[1, 2.5]]
    assert "item='points'" in str(read(text).warnings[0])
    assert read(text, item="points").values.tolist() == [[1], [2.5]]


def test_one_record_is_one_point(read):
    assert read(as_lines(RECORDS[:1])).values.tolist() == ROWS[:1]


def test_records_that_differ(read, chunks):
    text = (
        '{"day": "2020-01-01", "at": {"x": 1, "y": 2}, "tag": 5, "note": null}\n\n'
        '{"at": {"y": 3, "x": 4}, "day": "2020-01-02", "note": null}\n'
        '{"at": {"x": 0.5, "y": NaN}, "tag": "five", "late": "\\ud83d"}\n'
        '{"at": null, "note": "n"}\n'
        '{"at": {"x": 1e3, "y": 7}, "late": "z"}\n'
    )
    dataset = read(text, drop_missing=True, id=("tag",))
    assert dataset.values.tolist() == [[1, 2], [4, 3], [1000, 7]]
    assert dataset.coordinates == ("at.x", "at.y")
    assert labels(dataset) == {
        "day": ["2020-01-01", "2020-01-02", None, None, None],
        "tag": ["5", None, "five", None, None],
        "note": [None, None, None, "n", None],
        "late": [None, None, "?", None, "z"],
    }
    assert str(dataset.locate(2, 1)) == "line 6, column 3 ('at.y')"


def test_long_ids_keep_their_digits(read, chunks):
    ids = [1, 2**63 - 1, 2**64 + 1]
    dataset = read(as_lines({"id": each, "v": [1, 0.5]} for each in ids))
    assert labels(dataset) == {"id": list(map(str, ids))}


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ('{"v": [1, NaN]}', "missing"),
        ('{"v": [1, null]}', "missing"),
        ("{}", "missing"),
        ('{"v": [1, -Infinity]}', "infinite"),
        ('{"v": [1, 2, 3]}', "3 entries"),
        ('{"v": [1, "a"]}', "no part of a vector"),
        ('{"v": [1, true]}', "no part of a vector"),
        ('{"v": "failed"}', "no part of a vector"),
        ('{"v": [1, 2], "v": [3, 4]}', "twice"),
        ('{"v": [1, 2]} {"v": [3, 4]}', "damaged"),
        ("null", "no object"),
    ],
)
def test_a_bad_line_is_named(refusal, chunks, line, fault):
    good = '{"v": [1, 2.5]}\n' * 3
    message = refusal(f"{good}{line}\n{good}")
    assert "line 4" in message
    assert fault in message


def test_ragged_arrays(read, refusal):
    assert "line 3: it is no array of 2" in refusal('["a", 2]\n["b", 5]\n[4]\n')
    assert read("[[1, 2], [4], [3, 5]]", drop_missing=True).values.tolist() == [[1, 2], [3, 5]]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('{"cells": [{"execution_count": 1}], "nbformat": 4}', "Jupyter notebook"),
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        ('{"type": "Feature", "geometry": {"coordinates": [1, 2]}}\n' * 2, "GeoJSON"),
        ('{"nodes": [{"id": "a"}], "links": [{"weight": 1}]}', "graph"),
        ('{"name": "a", "scripts": {"test": "b"}}', "no column of numbers"),
        (as_lines([{"n": 1, "v": ROWS}] * 2), "nested lists"),
        (as_lines([{"n": 1, "parts": [{"text": "a b " * 99, "v": [0.5] * 9}] * 2}] * 2), "nested"),
        (as_lines([{"n": 1, "v": [{"$numberDouble": "0.5"}] * 3}] * 2), "nested"),
        (as_lines([{"n": 1, "embedding": "AACAPw" * 9}] * 2), "base64"),
        ("[]", "no rows"),
        ("{}", "no table"),
        pytest.param("[" * 200_000, "nested too deeply", id="deep"),
    ],
)
def test_what_is_no_table(refusal, text, name):
    assert name in refusal(text)


@pytest.mark.parametrize(
    "cell", ["[a]", "[1]a", "[0;1)", '{"k":1}', '"[a, b]"', "[[w]]", "{a}", '["a"]', "[]", "[1 a]"]
)
@pytest.mark.parametrize("mark", [",", "\t"])
def test_a_table_whose_cells_start_with_a_bracket(read, cell, mark):
    rows = "".join(mark.join([cell, *map(str, row)]) + "\n" for row in ROWS)
    np.testing.assert_array_equal(read(rows, header=False).values, X)


@pytest.mark.parametrize("text", [as_lines(RECORDS), json.dumps(RECORDS, ensure_ascii=False)])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_compression(read, text, encoding):
    dataset = read(gzip.compress(text.replace("\n", "\r\n").encode(encoding)))
    np.testing.assert_array_equal(dataset.values, X)
    assert labels(dataset) == {"name": NAMES}


@pytest.mark.parametrize(
    "text",
    [
        as_lines(RECORDS[:2]),
        as_lines(ROWS[:2]),
        json.dumps(ROWS[:3]),
        json.dumps(ROWS[:2], indent=1),
    ],
)
def test_a_file_that_is_cut_short(refusal, text):
    for end in range(1, len(text)):
        if not (text.endswith("\n") and "\n" in text[end - 1 : end + 1]):
            assert "cut off" in refusal(text[:end])


def test_a_document_may_be_longer_than_a_line(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_CHARACTERS", 50)
    np.testing.assert_array_equal(read(json.dumps(RECORDS)).values, X)


def test_a_new_key_on_each_line_meets_the_limit(read, chunks, monkeypatch):
    monkeypatch.setattr(limits, "MAX_COLUMNS", 20)
    with pytest.raises(InputError, match="the limit is 20"):
        read(as_lines({f"k{at}": 1} for at in range(50)))
