"""A file whose data would end up in labels or titles is refused, and an honest table is not."""

import base64
import hashlib
import json
import uuid
from itertools import product
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import cdist

from magscale.io import read_dataset

FIELD = Path(__file__).parent / "field"
POINTS = np.random.default_rng(0).normal(size=(8, 4)).round(2)
ROWS = POINTS.tolist()


def joined(row, mark=", "):
    return mark.join(map(str, row))


def lines(spell):
    return "".join(f"{spell(at, row)}\n" for at, row in enumerate(ROWS))


def beside_a_score(spell):
    return "name,score,cell\n" + lines(lambda at, row: f'd{at},{at / 7},"{spell(at, row)}"')


def pairs(row):
    return " ".join(f"{index}:{value}" for index, value in enumerate(row, 1))


ATOM = "ATOM  {:5d}  CA  ALA A{:4d}    {:8.3f}{:8.3f}{:8.3f}  1.00  0.00           C"
OTHER_FORMATS = [
    ("Newick", (FIELD / "five_leaves.nwk").read_text()),
    ("Newick", "((1,2),(3,4));\n"),
    ("Newick", "(\n(1:0.1,\n2:0.2):0.3,\n3:0.4);\n"),
    ("FASTA", ">s1 12 0.5\nACGT\n>s2 13 0.7\nAGGT\n"),
    ("XML", "<points>\n" + lines(lambda _, row: f"<p> {joined(row, ' ')} </p>") + "</points>\n"),
    ("YAML", lines(lambda at, row: f"- name: d{at}\n  x: {row[0]}\n  y: {row[1]}")),
    ("VCF", "##fileformat=VCFv4.2\n#CHROM\tPOS\tREF\tQUAL\n1\t100\tA\t50\n1\t200\tC\t30\n"),
    ("ARFF", "@relation r\n@attribute a real\n@attribute b real\n@data\n{0 1, 1 2}\n{0 2, 1 3}\n"),
    ("PDB", lines(lambda at, row: ATOM.format(at, at, *row))),
    ("SDF", "\n\n\n  8  0  0  0  0  0  0  0  0  0999 V2000\n" + lines(lambda _, r: joined(r, " "))),
    ("GML", "graph [\n" + lines(lambda at, _: f"  node [\n    id {at}\n  ]") + "]\n"),
    ("source code", "[a]\nx = 1.0\ny = 2.0\n[b]\nx = 3\ny = 4.5\n"),
    ("a printed array", f"{POINTS}\n"),
    ("does not look like a table", Path(__file__).with_name("conftest.py").read_text()),
]


@pytest.mark.parametrize(("name", "text"), OTHER_FORMATS, ids=[name for name, _ in OTHER_FORMATS])
def test_no_option_makes_a_table_of_another_format(refusal, name, text):
    assert name in refusal(text)
    for delimiter, header in product([None, ",", "space", ":"], [True, False]):
        refusal(text, delimiter=delimiter, header=header, drop_missing=True)


@pytest.mark.parametrize("delimiter", [",", "space", "tab", ":"])
def test_a_delimiter_makes_no_table_of_json_or_svmlight(read, refusal, delimiter):
    records = lines(lambda at, row: json.dumps({"name": f"d{at}", "vector": row}))
    assert_array_equal(read(records, delimiter=delimiter).values, POINTS)
    assert "JSON" in refusal(records.replace('"', "'"), delimiter=delimiter)
    pytest.importorskip("sklearn")
    rows = read(lines(lambda at, row: f"{at % 2} {pairs(row)}"), delimiter=delimiter).values
    assert_array_equal(rows.toarray(), POINTS)
    rows = read("1 1:10 4:2\n0 2:1\n1 3:15 4:1\n", delimiter=delimiter).values
    assert rows.toarray().tolist() == [[10, 0, 0, 2], [0, 1, 0, 0], [0, 0, 15, 1]]


def test_named_columns_of_a_structure_are_read(read):
    text = lines(lambda at, row: ATOM.format(at, at, *row))
    assert_array_equal(read(text, columns=("7-9",)).values, POINTS[:, :3])


def as_sheet(cells):
    def save(path):
        book = openpyxl.Workbook()
        for row in [("score", "cell"), *((at / 7, cell) for at, cell in enumerate(cells))]:
            book.active.append(row)
        book.save(path)

    return save


def as_parquet(cells):
    return lambda path: pq.write_table(pa.table({"score": POINTS[:, 0], "cell": cells}), path)


@pytest.mark.parametrize(
    "form", ["{} {} {} {}", "({}, {}, {}, {})", "c({},{},{},{})", "{};{};{};{}"]
)
@pytest.mark.parametrize(
    "save", [lambda cells: beside_a_score(lambda at, _: cells[at]), as_sheet, as_parquet]
)
def test_the_way_out_reads_bare_vectors(read, refusal, save, form):
    content = save([form.format(*row) for row in ROWS])
    assert "--columns 'cell'" in refusal(content)
    assert_array_equal(read(content, columns=("cell",)).values, POINTS)
    assert read(content, id=("cell",)).coordinates == ("score",)
    assert read(content, columns=("score",)).coordinates == ("score",)


def test_the_first_bare_vector_is_no_header(read, refusal):
    text = lines(lambda at, row: f'd{at},"{joined(row, " ")}"')
    assert "--columns '2'" in refusal(text)
    assert_array_equal(read(text, columns=("2",)).values, POINTS)


def test_two_separators(read, refusal):
    text = lines(lambda at, row: f"d{at}\t{joined(row, ',')}")
    assert "--delimiter tab" in refusal(text)
    assert "--columns '2'" in refusal(text, delimiter="tab")
    assert_array_equal(read(text, delimiter="tab", columns=("2",)).values, POINTS)


@pytest.mark.parametrize(
    ("content", "looks"),
    [
        (beside_a_score(lambda _, row: pairs(row)), "pairs"),
        (beside_a_score(lambda _, row: dict(enumerate(row))), "pairs"),
        (lines(lambda at, row: "epoch {} a={} b={} c={}".format(at, *row)), "pairs"),
        (beside_a_score(lambda at, _: hashlib.shake_128(bytes(at)).hexdigest(128)), "hex"),
        (lines(lambda at, row: f"d{at},{row}"), "brackets"),
        (lines(lambda at, row: f"{at} {at + 1} {{'weight': {row[0]}}}"), "brackets"),
        (as_parquet([[row[:2], row[2:]] for row in ROWS]), "nested"),
        (as_parquet([{"indices": [1, 5, 7, 8], "values": row} for row in ROWS]), "nested"),
        (lines(lambda _, row: f"vertex at {joined(row, ' ')} here") + "1,2\n3,4\n", "titles"),
    ],
    ids=range(9),
)
def test_numbers_that_would_be_lost(refusal, content, looks):
    assert looks in refusal(content, delimiter="," if looks == "titles" else None)


@pytest.mark.parametrize(
    "spell",
    [
        lambda at: uuid.UUID(bytes=hashlib.md5(bytes(at)).digest()),
        lambda at: hashlib.sha512(bytes(at)).hexdigest(),
        "2020-01-1{0} 12:30:4{0}.123+01:00".format,
        "Mon Dec 2{} 09:15:51 2026".format,
        "1{} Main St, Apt 4, 10001".format,
        "(555) 123 456{}".format,
        "+33 1 23 45 67 8{}".format,
        "10.0.1.{}:8080".format,
        "2001:db8:85a3:0:0:8a2e:370:733{}".format,
        "1:1234{}:A:G".format,
        "GO:000815{}".format,
        "CC{}".format,
        "rgba(12, 200, {}, 0.5)".format,
        "(0.5, 1.{}]".format,
        lambda at: "0x" + hashlib.sha1(bytes(at)).hexdigest().zfill(64),
        lambda at: hashlib.shake_128(bytes(at)).hexdigest(71),
        lambda at: base64.b64encode(hashlib.sha256(bytes(at)).digest()).decode(),
        lambda at: base64.b64encode(b"123456789012345%d" % at).decode(),
        lambda at: "".join(np.random.default_rng(at).choice([*"ACGT"], 24)),
        "In 1990 some 3.5 of the {} plots had 12 trees, and 7 had 2.25 on average. ".format,
        lambda at: joined(range(1, at % 4 + 4), ";"),
    ],
)
def test_honest_labels_beside_one_coordinate(read, spell):
    dataset = read(beside_a_score(lambda at, _: spell(at)))
    assert dataset.coordinates == ("score",)
    assert list(dataset.labels) == ["name", "cell"]


@pytest.mark.parametrize(
    "above",
    ["# 1 2 3 4\n" * 500, "(a),(b),(c),(d)\n", "Lamp: on\n" * 12 + "a,b,c,d\n"],
    ids=range(3),
)
def test_honest_text_above_a_table(read, above):
    assert_array_equal(read(above + lines(lambda _, row: joined(row))).values, POINTS)


@pytest.mark.parametrize("line", ["gain{} = 1", "  gain{}: on", "<gain{0}>on</gain{0}>"])
def test_settings_above_a_table(read, line):
    text = "".join(line.format(at) + "\n" for at in range(20)) + "a,b,c,d\n"
    assert_array_equal(read(text + lines(lambda _, row: joined(row))).values, POINTS)


@pytest.mark.parametrize("label", ["(224, 22{}, 3)", "k = {}"])
def test_honest_labels_beside_two_measurements(read, label):
    text = lines(lambda at, row: joined([label.format(at), *row[:2]], "\t"))
    assert_array_equal(read(text).values, POINTS[:, :2])


@pytest.mark.parametrize("dtype", ["<f4", "<f8"])
def test_vectors_as_bytes(read, refusal, dtype):
    packed = [row.astype(dtype).tobytes() for row in POINTS]
    text = beside_a_score(lambda at, _: base64.b64encode(packed[at]).decode())
    for content in text, as_parquet(packed):
        assert "bytes or base64" in refusal(content)
        assert read(content, id=("cell",)).coordinates == ("score",)


@pytest.mark.parametrize("drop_missing", [False, True])
def test_a_word_among_vectors(refusal, drop_missing):
    text = beside_a_score(lambda at, row: "failed" if at == 3 else row)
    assert "'failed' is no part of a vector" in refusal(text, drop_missing=drop_missing)


def test_no_hint_makes_points_of_a_sparse_vectors_size_and_indices(refusal):
    text = beside_a_score(lambda _, row: f"(9,[0,2,5,7],{row})")
    assert "--columns" not in refusal(text)
    assert "not a number" in refusal(text, columns=("cell",))


def test_no_hint_makes_points_of_tags(read, refusal):
    content = as_parquet([list(range(1 + at % 3)) for at in range(8)])
    assert "--drop-missing" not in refusal(content)
    assert read(content, id=("cell",)).coordinates == ("score",)


def test_bytes_are_not_passed_over_under_a_metric_for_bits(read, refusal):
    content = as_parquet([bytes([at, 0, 3]) * 9 for at in range(8)])
    assert "packed bits" in refusal(content, holds="bits")
    assert read(content).coordinates == ("score",)


@pytest.mark.parametrize("above", ["# made today", "```json"])
def test_json_below_a_comment_is_named(refusal, above):
    assert "strict JSON" in refusal(f"{above}\n" + lines(lambda _, row: json.dumps({"v": row})))


def test_times_that_python_cannot_hold_are_labels(read):
    for times in pa.array([2**60] * 8, "timestamp[ms]"), pa.array([1] * 8, pa.timestamp("ms", "?")):
        assert read(as_parquet(times)).coordinates == ("score",)


def test_vectors_stored_as_categories(read):
    cells = pa.array(map(str, ROWS)).dictionary_encode()
    assert_array_equal(read(as_parquet(cells)).values, POINTS)


def test_a_long_preamble_over_a_longer_table(read):
    text = "gain 1 of 2 at 3\n" * 700 + "x,y\n" + "1.5,2\n" * 2000
    assert read(text, delimiter=",").values.shape == (2000, 2)


@pytest.mark.parametrize(
    "form",
    [
        "tensor([{}, {}, {}, {}])",
        "tensor([[{}, {},\n   {}, {}]], device='cuda:0', dtype=torch.float16,\n grad_fn=<Mean0>)",
        "tensor([[{}, {}],\n        [{}, {}]], requires_grad=True)",
        "[tensor({}), tensor({}), tensor({}), tensor({}, device='cuda:0')]",
        "[[{} {} {} {}]]",
        "array([ {},  {}, {}, {}], dtype=float32)",
        "array('f', [{}, {}, {}, {}])",
        "tf.Tensor([{} {} {} {}], shape=(4,), dtype=float32)",
        "<tf.Tensor: shape=(4,), dtype=float32, numpy=array([{}, {}, {}, {}], dtype=float32)>",
        "DenseVector([{}, {}, {}, {}])",
    ],
)
def test_printed_arrays_are_vectors(read, form):
    assert_array_equal(read(beside_a_score(lambda _, row: form.format(*row))).values, POINTS)
    alone = lines(lambda _, row: f'"{form.format(*row)}"')
    assert_array_equal(read(alone).values, POINTS)
    assert_array_equal(read(f"vector\n{alone}").values, POINTS)


def test_the_field_tensors():
    points = read_dataset(FIELD / "tensor_cells.csv").values
    assert np.linalg.inv(np.exp(-cdist(points, points))).sum() == pytest.approx(4.275441632)


@pytest.mark.parametrize("drop_missing", [False, True])
def test_shortened_and_cut_arrays(refusal, drop_missing):
    text = beside_a_score(lambda _, row: "tensor([{}, {},  ..., {}, {}])".format(*row))
    assert "shortened" in refusal(text, drop_missing=drop_missing)
    text = beside_a_score(lambda _, row: f"tensor([{joined(row)}")
    assert "line 2" in refusal(text, drop_missing=drop_missing)
