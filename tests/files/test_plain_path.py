"""Arrow's quick path and the careful one agree."""

import hashlib
import random

import pytest
from marks import slow

from magscale import InputError
from magscale.io.reading.formats.tables import delimited
from magscale.io.reading.text import lines

ODD_CELLS = [
    *("", " ", "NA", "nan", "-inf", "1e999", "+1", " 2 ", "1,5", "1.5", "0x1", "1_0", "1d+2", "1e"),
    *('"3"', ' "4"', '"a,b"', '"a\nb"', '"', '""', '"a""b"', '"a"b', 'a"', "#", "# 1", "%a", "//"),
    *("\n", "\n\n", "\n# c\n", "\t", "\u00a0", "\u22121", "é", "#N/A", ",", ";"),
]


def random_table(seed):
    pick = random.Random(seed)
    delimiter, width = pick.choice(",;\t "), pick.randint(1, 3)
    rows = [[f"{pick.gauss(0, 9):.4f}" for _ in range(width)] for _ in range(24)]
    if delimiter == ";":
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    if (label := pick.choice([None, 0, width])) is not None:
        for at, row in enumerate(rows):
            row.insert(label, pick.choice(["p{}", '"p{}"']).format(at))
    for _ in range(pick.choice([0, 1, 1, 2])):
        row = pick.choice(rows[4:])
        row[pick.randrange(len(row))] = pick.choice(ODD_CELLS)
    if pick.random() < 0.2:
        rows.insert(12, [""] * len(rows[0]))
    text = "\n".join(map(delimiter.join, rows)) + pick.choice(["\n", ""])
    return text, {"delimiter": delimiter, "drop_missing": pick.random() < 0.5}


def outcome(read, text, options):
    try:
        found = read(text, **options)
    except InputError as error:
        return str(error)
    labels = {name: label.to_pylist() for name, label in found.labels.items()}
    places = [found.locate(row, 0) for row in range(len(found.values))]
    return found.values.tolist(), labels, places, found.kept.tolist(), found.notes, found.warnings


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(lines, "CHUNK_CHARACTERS", 160)
    monkeypatch.setattr(lines, "CHARACTERS_A_COLUMN", 0)


@pytest.mark.parametrize("seeds", [range(30), slow(range(30, 1000))])
def test_paths_agree(read, monkeypatch, small_chunks, seeds):
    quick = [outcome(read, *random_table(seed)) for seed in seeds]
    monkeypatch.setattr(delimited, "split_plain", lambda *_: None)
    for seed, expected in zip(seeds, quick, strict=True):
        assert outcome(read, *random_table(seed)) == expected, seed
    assert {type(each) for each in quick} == {str, tuple}


@pytest.mark.parametrize(
    "row", ["{},1.5", '"{}",1.5', '"a, {}",1.5', "{};1,5", "{}\t1.5", "{} 1.5", "  {}   1.5"]
)
def test_plain_table_never_takes_the_careful_path(read, monkeypatch, small_chunks, row):
    monkeypatch.delattr(delimited, "block_of_rows")
    text = "".join(row.format(at) + "\r\n" for at in range(100))
    dataset = read(text)
    assert dataset.values[:, -1].tolist() == [1.5] * 100
    assert dataset.sha256 == hashlib.sha256(text.encode()).hexdigest()
