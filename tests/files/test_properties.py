"""Seeded round trips through independent writers, and a bounded fuzz run."""

import csv
import gzip
import io
import random
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from magscale import InputError
from magscale.io.reading.text import lines

LABELS = [
    "Zoë",
    "New York",
    "a,b",
    "c;d",
    'say "hi"',
    "two\nlines",
    "=A1",
    "x\ty",
    "gene 7",
    "it's",
]
# Stands for the end of a row, since newer Pythons refuse to write one that holds the delimiter.
ROW_END = "\x1e\n"
SPLINTERS = [
    *(bytes([byte]) for byte in b",;\t |\n\r\"'#%.-+e019[]\\\0\xff\xe9"),
    *(b"nan", b"inf", b"1,234", b"1e999", b"\n\n", b",,", b'""', b"0,1,2\n", b"[1, 2]", b"x"),
    *("\u2212".encode(), "\u00a0".encode(), "\ufeff".encode(), "\u0663".encode(), b"\xff\xfe"),
]


def random_file(seed):
    """Points and labels, and the bytes that pandas writes for them in a random dialect."""
    pick, rng = random.Random(seed), np.random.default_rng(seed)
    rows, width = pick.randint(2, 25), pick.randint(1, 6)
    points = rng.normal(size=(rows, width)) * 10.0 ** rng.integers(-12, 12, width)
    frame = pd.DataFrame(points)
    if pick.random() < 0.7:
        frame.columns = [f"{pick.choice(['x', 'größe', 'my col '])}{at}" for at in range(width)]
    labels = pick.choices(LABELS, k=rows) if pick.random() < 0.5 else None
    if labels:
        frame.insert(pick.randint(0, width), "name", labels)
    header = pick.random() < 0.7
    delimiter = pick.choice(",;\t|")
    several = frame.shape[1] > 1
    text = frame.to_csv(
        sep=delimiter,
        decimal=pick.choice(".,") if several else ".",
        header=header,
        index=header and pick.random() < 0.5,
        quoting=pick.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=ROW_END,
    )
    ending = pick.choice(["", "", delimiter]) + pick.choice(["\n", "\r\n", "\n\n"])
    text = text.replace(ROW_END, ending)
    text = pick.choice(["", "", "# saved, by hand\n", "Field survey 2024\n\n"]) + text
    content = text.encode(pick.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return points, labels, gzip.compress(content) if pick.random() < 0.2 else content


def check_round_trips(read, monkeypatch, seeds):
    monkeypatch.setattr(lines, "CHARACTERS_A_COLUMN", 0)
    for seed in seeds:
        monkeypatch.setattr(lines, "CHUNK_CHARACTERS", [150, 10**5][seed % 2])
        points, labels, content = random_file(seed)
        dataset = read(content)
        assert np.array_equal(dataset.values, points), seed
        if labels:
            assert labels in [label.to_pylist() for label in dataset.labels.values()], seed


def check_fuzz(read, seeds):
    outcomes, samples = Counter(), [random_file(seed)[2] for seed in range(60)]
    samples += [b"1 2 3\n4 5 6\n", b"0,1\n1,0\n", b'"x" "y"\n"1" 2 3\n', b'k,v\na,"[1, 2]"\n'] * 10
    for seed in seeds:
        pick = random.Random(seed)
        content = bytearray(samples[seed % len(samples)][: pick.choice([0, 40, None, None])])
        for _ in range(pick.choice([1, 1, 2, 12])):
            at = pick.randint(0, len(content))
            content[at : at + pick.choice([0, 0, 1, 9])] = pick.choice(SPLINTERS)
        options = {
            "drop_missing": pick.random() < 0.3,
            "precomputed": pick.random() < 0.2,
            "header": pick.choice([None, None, True, False]),
            "decimal": pick.choice([None, None, ".", ","]),
            "delimiter": pick.choice([None, None, None, ",", "space"]),
            **pick.choice([{}, {}, {}, {"id": ("1",)}, {"columns": ("1-2",)}, {"abundance": "2"}]),
        }
        outcomes[outcome(read, bytes(content), options)] += 1
    assert min(outcomes["read"], outcomes["refused"]) > len(seeds) / 20


def outcome(read, content, options):
    try:
        dataset = read(content, **options)
    except InputError:
        return "refused"
    assert dataset.values.size
    assert not np.isnan(dataset.values).any()
    table = dataset.result_table({"weight": np.ones(dataset.kept.sum())})
    assert len(table) == len(dataset.kept)
    return "read"


def test_round_trip(read, monkeypatch):
    check_round_trips(read, monkeypatch, range(50))


def test_fuzzed_text_ends_in_a_result_or_an_input_error(read):
    check_fuzz(read, range(250))


@pytest.mark.slow
def test_many_more_seeds(read, monkeypatch):
    check_fuzz(read, range(250, 4000))
    check_round_trips(read, monkeypatch, range(50, 750))


@pytest.mark.parametrize("kind", ["npy", "npz", "parquet", "feather", "excel"])
def test_damaged_binary_ends_in_a_result_or_an_input_error(read, kind):
    frame = pd.DataFrame({"n": ["a", "b", "c"], "x": [1.5, 2.5, 4.0], "y": [0.5, 7.0, 1.0]})
    stream = io.BytesIO()
    if kind in ("npy", "npz"):
        (np.save if kind == "npy" else np.savez)(stream, frame[["x", "y"]].to_numpy())
    else:
        getattr(frame, f"to_{kind}")(stream)
    pick, outcomes = random.Random(kind), set()
    for _ in range(60):
        content = bytearray(stream.getvalue())
        content[pick.randrange(len(content))] = pick.randrange(256)
        outcomes.add(outcome(read, bytes(content), {}))
    assert "refused" in outcomes
