"""Small files made after those of ecology, genomics, geometry and word embeddings."""

import json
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
    ],
)
def test_magnitude(capsys, name, metric, magnitude):
    assert main(["weighting", str(FIELD / name), "--scale", "1", "--metric", metric, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["magnitude"] == pytest.approx(magnitude, abs=1e-9)
    assert report["warnings"] == []
