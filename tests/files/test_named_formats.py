"""Word vectors and meshes."""

import gzip

import numpy as np
import pytest
from files.conftest import shown

from magscale.io.reading.text import lines

ODD_WORDS = ["#", "%", "//", '"', '"a', 'b"', ",", ";", "|", "1990", "0.5", "NA", "##ing", "[1,"]
WORDS = [word for odd in [*ODD_WORDS, ". . .", "Total"] for word in ("the", "été", odd)] + ["end"]
VECTORS = np.random.default_rng(0).normal(size=(len(WORDS), 3)).round(5)
VERTICES = "0 0 0\n1 0 0\n0 1 0\n0 0 1.5\n"
FACES = "3 0 1 2\n3 0 1 3\n"
PLY = "ply\nformat ascii 1.0\ncomment 1 2 3\nelement vertex 4\n" + "".join(
    f"property float {axis}\n" for axis in "xyz"
)
PLY_FACES = "element face 2\nproperty list uchar int vertex_indices\nend_header\n"


@pytest.mark.parametrize("chunk", [300, 10**5])
@pytest.mark.parametrize("end", ["\n", " \n", "\r\n"])
@pytest.mark.parametrize(("first", "label"), [("", "column_1"), (f"{len(WORDS)} 3\n", "word")])
def test_every_word_is_a_point(read, monkeypatch, first, label, end, chunk):
    monkeypatch.setattr(lines, "CHUNK_CHARACTERS", chunk)
    monkeypatch.setattr(lines, "CHARACTERS_A_COLUMN", 0)
    rows = (f"{word} {x} {y} {z}{end}" for word, (x, y, z) in zip(WORDS, VECTORS, strict=True))
    dataset = read(gzip.compress((first + "".join(rows)).encode()))
    assert np.array_equal(dataset.values, VECTORS)
    assert dataset.labels[label].to_pylist() == WORDS
    assert dataset.warnings == ()


@pytest.mark.parametrize("words", [("7", "3"), ("a", "\u00a0"), ("a", " ")])
def test_words_that_are_numbers_or_spaces(read, words):
    text = "2 2\n{} 0.5 1.5\n{} 2.5 3.5\n".format(*words)
    assert read(text).values.tolist() == [[0.5, 1.5], [2.5, 3.5]]


def test_labelled_table_that_looks_like_glove_keeps_its_comments_and_quotes(read):
    dataset = read('a 0.5 1.5\nb 2.5 1\nc 3 2\nd 4 3\n# see b\n# e 9 9\n"New York" 5 4\n')
    assert dataset.labels["column_1"].to_pylist() == [*"abcd", "New York"]
    assert "line 6 has the shape of a row" in shown(dataset.warnings[0])


@pytest.mark.parametrize(
    "text",
    [
        "# cube\nmtllib a.mtl\no Cube 1\n"
        + "".join(f"v {row} 1 0 0\nvn 0 0 1\nvt 0 1\n" for row in VERTICES.splitlines())
        + "usemtl red\ns off\nf 1/1/1 2/2/2 3/3/3\nf 1 2 4\nl 1 2\n",
        "OFF\n# tetrahedron\n4 2 0\n" + VERTICES + FACES,
        "COFF4 2 0\n" + VERTICES.replace("\n", " 255 0 0 255\n") + FACES,
        PLY + PLY_FACES + VERTICES + FACES,
        PLY + "property uchar red\nend_header\n" + VERTICES.replace("\n", " 255\n"),
    ],
    ids=["OBJ", "OFF", "coloured OFF", "PLY", "coloured PLY"],
)
def test_only_the_vertices_of_a_mesh_are_points(read, text):
    dataset = read(text)
    assert dataset.values.tolist() == [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1.5]]
    assert "only the vertices" in shown(dataset.notes[0])


def test_labels_v_and_f_do_not_make_a_mesh(read):
    assert len(read("v 1.5 2 3\nf 2.5 1 4\nv 1 1 1\n").values) == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3 2\na 0.5 1\nb 1 2\n", "line 1: word2vec's first line announces 3 words, and 2 follow"),
        ("1 2\na 0.5 1\nb 1 2\n", "announces 1 words, and 2 follow"),
        ("2 2\na 0.5 1\nb 1\n", "line 3, column 3: the row has 2 cells"),
        ("2 2\na 0.5 1\nb 1 2 3\n", "line 3, column 4: the row has 4 cells"),
        ("2 2\na 0.5 1\nb 1 2o\n", "line 3, column 3: '2o' is not a number"),
        ("OFF\n5 0 0\n" + VERTICES, "cut off"),
        (PLY.replace("ascii", "binary_little_endian") + "end_header\n\0", "cut off"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 0.5\n", "Matrix Market"),
    ],
)
def test_faults(refusal, text, cause):
    assert cause in refusal(text)
