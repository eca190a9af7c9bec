"""Small files made after those of ecology, genomics, geometry and word embeddings."""

import json
import math
from pathlib import Path

import pytest

from magscale.cli import main

FIELD = Path(__file__).parent / "field"


@pytest.mark.parametrize(
    ("name", "metric", "magnitude"),  # at scale 1, by dense SciPy
    [
        ("phylip_lower.dist", "precomputed", 1.627959922),
        ("phylip_square.dist", "precomputed", 1.627959922),
        ("bare_lower.csv", "precomputed", 1.627959922),
        ("word2vec.vec", "euclidean", 1.627969964),
        ("hash_tokens.txt", "euclidean", 1.627969964),
        ("open_quote.vec", "euclidean", 2.411054777),
        ("numpy2_lists.csv", "euclidean", 1.627969964),
        ("tetrahedron.obj", "euclidean", 2.109700568),
        ("constant_column.shared", "braycurtis", 1.397509545),
        ("bits.csv", "tanimoto", 1.97078807),
    ],
)
def test_magnitude(capsys, name, metric, magnitude):
    assert main(["weighting", str(FIELD / name), "--scale", "1", "--metric", metric, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["magnitude"] == pytest.approx(magnitude, abs=1e-9)
    assert report["warnings"] == []


def test_places_across_the_date_line(capsys):
    line = ["weighting", str(FIELD / "lat_lon.csv"), "--scale", str(180 / math.pi), "--json"]
    assert main(line) == 0
    assert "--metric great_circle" in json.loads(capsys.readouterr().out)["warnings"][0]
    assert main([*line, "--metric", "great_circle"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["magnitude"] == pytest.approx(2.199343476, abs=1e-9)
    assert report["warnings"] == []
