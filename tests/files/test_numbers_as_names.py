"""PHYLIP's names and GloVe's words, which may look like numbers or comments."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

MATRIX = squareform(pdist(np.random.default_rng(0).normal(size=(7, 2)))).round(4)
NAMES = {
    "QIIME": [f"2041.00000000{n}" for n in range(7)],
    "fractions": [f"0.{n}" for n in range(1, 8)],
    "whole": ["0", "007", "3", "10", "100", "5", "6"],
    "late": [*"abcde", "1.5", "2e3"],
    "signed": ["-1", "+2", "1e5", "inf", "1,5", ".5", "7."],
}
STRICT = {
    "digits": [f"123456789{n}" for n in range(7)],
    "points": [f"2041.0000{n}" for n in range(7)],
    "dotted": [f"E. coli K{n}" for n in range(7)],
    "fractions": [f"pH 7.{n}" for n in range(7)],
}


def phylip(names, size, stop, pad, divider, step, indent):
    """`stop` is how far past the diagonal a row goes."""
    text = f"{size}\n"
    for at, name in enumerate(names[:size]):
        row = [f"{value:.4f}" for value in MATRIX[at, : min(at + stop, size)]]
        parts = [divider.join(row[first : first + step]) for first in range(0, len(row), step)]
        text += pad(name) + f"\n{indent}".join(parts) + "\n"
    return text


def check(read, text, names, size):
    dataset = read(text, precomputed=True)
    assert np.array_equal(dataset.values, MATRIX[:size, :size]), text
    assert (dataset.labels["name"].to_pylist(), dataset.warnings) == (names[:size], ()), text


@pytest.mark.parametrize("naming", NAMES)
def test_phylip_names_that_look_like_numbers(read, refusal, naming):
    styles = [("{}\t".format, "\t"), ("{:<10} ".format, " "), ("{:>14} ".format, "  ")]
    wraps = [(7, ""), (3, " "), (2, "")]
    for size, stop, style, wrap in product([3, 7], [0, 1, 7], styles, wraps):
        text = phylip(NAMES[naming], size, stop, *style, *wrap)
        check(read, text, NAMES[naming], size)
        assert "PHYLIP matrix" in refusal(text), text


@pytest.mark.parametrize("naming", STRICT)
def test_phylip_names_of_ten_characters(read, naming):
    for stop, step in product([0, 1, 7], [3, 7]):
        text = phylip(STRICT[naming], 7, stop, "{:<10}".format, " ", step, " ")
        check(read, text, STRICT[naming], 7)


def test_phylip_with_numbered_names_that_is_cut_short(refusal):
    text = phylip(NAMES["QIIME"], 7, 0, "{}\t".format, "\t", 7, "")
    for length in range(text.index("2041.000000002"), text.rindex("\t"), 5):
        assert "cut off" in refusal(text[:length], precomputed=True), text[:length]


@pytest.mark.parametrize("text", ["3\n0\n2.5 0\n1.5 2 0\n", "3\ntitle\n0 2 3\n2 0 1\n3 1 0\n"])
def test_first_distances_are_no_names(refusal, text):
    assert "line" in refusal(text, precomputed=True)


def test_names_v_and_g_make_no_mesh(read):
    assert read("o 0\ng 3 0\nv 1 2 0\n", precomputed=True).values[2].tolist() == [1, 2, 0]


@pytest.mark.parametrize("first", range(2, 12))
def test_bare_triangle_is_no_wrapped_phylip(read, first):
    for size, fraction in product(range(3, 9), [0, 0.5]):
        rows = [[first]] + [[n + 1 + fraction] * n for n in range(2, size)]
        text = "".join(" ".join(map(str, row)) + "\n" for row in rows)
        assert read(text, precomputed=True).values.shape == (size, size), text


@pytest.mark.parametrize(
    "words",
    [
        [",", ".", "#", "%", "//", '"', "the", "(", "-", "?"],
        ["#", "%", "//", "##"],
        ["//", "#", "a", "%", "##", "'s", "<unk>"],
        ["1", "2", "1990", "#", "2000", "10", "%", "0.5", "the"],
        [". . .", "the", "at a@b.org", "#", "2\u00a01/2", "#\u00a0a", "% %", ",", "of"],
        ["the", "of", "1\u00a02", "\u0085", "and"],
    ],
)
@pytest.mark.parametrize("dimension", [2, 50])
def test_every_word_of_glove_is_a_point(read, words, dimension):
    vectors = np.random.default_rng(0).normal(size=(len(words), dimension)).round(5)
    text = "".join(f"{w} {' '.join(map(str, v))}\n" for w, v in zip(words, vectors, strict=True))
    for encoding, end in ("utf-8", "\n"), ("utf-16", "\r\n"):
        dataset = read(text.replace("\n", end).encode(encoding))
        assert np.array_equal(dataset.values, vectors)
        assert dataset.labels["column_1"].to_pylist() == [word.strip() for word in words]
        assert dataset.warnings == ()


def test_glove_may_start_with_a_vector_of_zeros(read):
    assert read("<pad> 0 0\n# 0.5 1\n% 1 2.5\n").values.tolist() == [[0, 0], [0.5, 1], [1, 2.5]]


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("# 0.5 1.5\n1 2.5 3\n2 1.5 4\n", (2, 3)),
        ("# 0.5 1.5\n% 0.5 1.5\n2.5 3\n1.5 4\n", (2, 2)),
        ("? 0.5 1.5\n? 2.5 1\n1 2 3\n4 5 6\n", (2, 3)),
    ],
)
def test_comments_and_missing_values_make_no_glove(read, text, shape):
    assert read(text, drop_missing=True).values.shape == shape
