"""Fingerprints from strings of bits, FPS files and SMILES."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import pdist, squareform

import magscale
from magscale.frontend.reading import reading_for
from magscale.io import ReadOptions, read_dataset

FIELD = Path(__file__).parent / "field"
TANIMOTO = reading_for("tanimoto")
BITS = np.random.default_rng(0).integers(0, 2, (6, 400))
BITS[0, :30] = 0
SMILES = ["CCO", "c1ccccc1", "CC(=O)Oc1ccccc1C(=O)O", "C#N", "[Na+].[Cl-]", "C/C=C\\C"]


def strings(bits):
    return ["".join(map(str, row)) for row in bits]


def table(header, form, cells=SMILES):
    return header + "".join(form.format(cell, at, at / 7) + "\n" for at, cell in enumerate(cells))


def fps(bits):
    """Bit 0 is the lowest of the first byte."""
    size = -(-bits.shape[1] // 8)
    hexes = [int(text[::-1], 2).to_bytes(size, "little").hex() for text in strings(bits)]
    return table(f"#FPS1\n#num_bits={bits.shape[1]}\n", "{}\tmolecule {}", hexes)


@pytest.fixture
def morgan():
    chem = pytest.importorskip("rdkit.Chem")
    from rdkit.Chem.rdFingerprintGenerator import GetMorganGenerator

    generator = GetMorganGenerator(radius=2, fpSize=2048)
    return np.array([list(generator.GetFingerprint(chem.MolFromSmiles(s))) for s in SMILES])


@pytest.mark.parametrize("name", ["bit_strings.csv", "eight.fps"])
def test_the_field_files(name):
    values = read_dataset(FIELD / name, ReadOptions(**TANIMOTO)).values
    dense = np.linalg.inv(np.exp(-2 * squareform(pdist(values, "jaccard")))).sum()
    assert dense == pytest.approx(3.399516065)
    assert magscale.weighting(values, 2, metric="tanimoto").magnitude == pytest.approx(dense)


@pytest.mark.parametrize("width", [8, 17, 400])
@pytest.mark.parametrize(
    ("header", "form"), [("", "{0}"), ("", "m{1} {0}"), ("id,y,fp\n", "{1},{2},{0}")]
)
def test_bit_strings(read, header, form, width):
    values = read(table(header, form, strings(BITS[:, :width])), **TANIMOTO).values
    assert_array_equal(values, BITS[:, :width])
    assert values.itemsize == 1


@pytest.mark.parametrize("cells", [strings(BITS), BITS.astype(bool).tolist()], ids=["text", "bool"])
def test_bits_in_parquet(read, refusal, cells):
    def save(path):
        pq.write_table(pa.table({"y": np.arange(6) / 7, "fp": cells}), path)

    assert "--metric tanimoto" in refusal(save)
    assert_array_equal(read(save, **TANIMOTO).values, BITS)
    assert_array_equal(read(save, columns=("fp",)).values, BITS)


def test_faults_among_bit_strings(read, refusal):
    cells = strings(BITS)
    lost = table("", "m{1},{0}", [cell.lstrip("0") for cell in cells])
    assert "leading zeros" in refusal(lost, drop_missing=True)
    assert "line 7" in refusal(table("", "m{1},{0}", [*cells, cells[0].replace("1", "2")]))
    gap = table("name,fp\n", "m{1},{0}", [*cells[:2], "", *cells[2:]])
    assert "line 4" in refusal(gap)
    for options in {}, TANIMOTO:
        assert_array_equal(read(gap, drop_missing=True, **options).values, BITS)


def test_numbers_of_zeros_and_ones_stay_numbers(read):
    assert read("10000000 001\n11000000 010\n10100000 011\n").values[1].tolist() == [11e6, 10]


@pytest.mark.parametrize("width", [5, 166, 400])
def test_fps(read, width):
    text = fps(BITS[:, :width])
    forms = text, text.replace("\n", "\r\n").encode("utf-16"), gzip.compress(text.encode())
    for content in (*forms, text.removeprefix("#FPS1\n")):
        dataset = read(content, **TANIMOTO)
        assert_array_equal(dataset.values, BITS[:, :width])
        assert dataset.labels["id"][5].as_py() == "molecule 5"


def test_faults_in_fps(refusal):
    text = fps(BITS[:, :62])
    for end in range(text.rindex("\n", 0, -1) + 2, text.rindex("\t") + 2):
        assert "line 8" in refusal(text[:end])
    assert "beyond the 57" in refusal(text.replace("=62", "=57"))
    assert "limit" in refusal(text.replace("=62", "=10000000000"))
    assert "no fingerprints" in refusal("#FPS1\n")


def test_hex_without_a_header(read, refusal):
    text = fps(BITS[:, :64]).split("\n", 2)[2].replace("molecule ", "")
    assert "--columns '1'" in refusal(text, **TANIMOTO)
    assert_array_equal(read(text, columns=("1",), **TANIMOTO).values, BITS[:, :64])


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "{0}"),
        ("", "{0} {1}"),
        ("# a comment\n", "{0}\tcompound {1}, dry"),
        ("SMILES Name\n", "{0} compound {1}"),
        ("", "m{1},{0}"),
        ("name\tstructure\n", "compound {1}\t{0}"),
        ("id,smiles\n", "{1},{0}"),
        (",y\n", "{0},a"),
    ],
)
def test_smiles(read, morgan, header, form):
    dataset = read(table(header, form))
    assert_array_equal(dataset.values, morgan)
    assert SMILES in [label.to_pylist() for label in dataset.labels.values()]
    assert any("radius 2 and 2,048 bits" in str(note) for note in dataset.notes)


def test_smiles_beside_numbers(read, refusal, morgan):
    descriptors = table("smiles,rings,logp\n", "{},{},{}")
    assert read(descriptors).coordinates == ("rings", "logp")
    assert_array_equal(read(descriptors, **TANIMOTO).values, morgan)
    assert_array_equal(read(descriptors, columns=("smiles",)).values, morgan)
    activity = table("id,smiles,pIC50\n", "{1},{0},{2}")
    assert "--metric tanimoto" in refusal(activity)
    assert_array_equal(read(activity, **TANIMOTO).values, morgan)
    assert read(activity, columns=("pIC50",)).values.shape == (6, 1)


def test_the_users_own_bits_are_kept_beside_smiles(read):
    rows = [f"{smiles},{','.join(map(str, row))}" for smiles, row in zip(SMILES, BITS, strict=True)]
    assert_array_equal(read("\n".join(rows) + "\n", **TANIMOTO).values, BITS)


def test_bad_smiles(read, refusal, morgan, capfd):
    text = table("", "{} m{}", [*SMILES[:2], "c1cccc1", *SMILES[2:]])
    assert "line 3" in refusal(text, "set.smi")
    dataset = read(text, "set.smi", drop_missing=True, **TANIMOTO)
    assert_array_equal(dataset.values, morgan)
    assert np.flatnonzero(~dataset.kept).tolist() == [2]
    assert not capfd.readouterr().err


def test_only_fingerprints_need_rdkit(read, refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdkit.rdBase", None)
    assert "[rdkit]" in refusal(table("", "{}"))
    assert read(table("smiles,a,b\n", "{},{},{}")).values.shape == (6, 2)


@pytest.mark.parametrize("labels", ["C N O S Cl Br", "C1 C2 C3 C11 C12 C22", "B BB BBB CC CCC B"])
def test_labels_that_are_no_smiles(read, labels):
    assert read(table("", "{0} {2}", labels.split())).values.shape == (6, 1)


def test_smiles_that_are_cut_inside_a_molecule(read, refusal, morgan):
    text = table("", "{} m{}")
    assert "line 7: the line has neither" in refusal(text + "CC", "set.smi")
    for whole in text.rstrip(), table("", "{}").rstrip():
        assert_array_equal(read(whole, "set.smi").values, morgan)


@pytest.mark.parametrize("options", [{}, TANIMOTO])
def test_strings_of_bits_are_not_unpacked_again(read, options):
    text = table("", "{}", strings(BITS))
    assert_array_equal(read(text, unpack_bits=True, **options).values, BITS)


@pytest.mark.parametrize("title", ["sep=,", "Report,", "My SMILES,Names"])
def test_a_title_above_molecules(read, morgan, title):
    dataset = read(table(f"{title}\nsmiles,name\n", "{},m{}"))
    assert_array_equal(dataset.values, morgan)
    assert list(dataset.labels) == ["smiles", "name"]
