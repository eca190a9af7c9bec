"""OBJ, OFF and PLY, of which the vertices are the points."""

import gzip
import json
import re
import struct
from pathlib import Path

import numpy as np
import pytest
from files.conftest import shown

from magscale.cli import main
from magscale.io.reading.formats.clouds import ply_records
from magscale.io.reading.text import lines

POINTS = np.random.default_rng(0).normal(size=(5, 3))
ROWS = [" ".join(map(str, point)) for point in POINTS]
CODES = {"char": "b", "uchar": "B", "short": "h", "int": "i", "float": "f", "double": "d"}
FORMS = ["ascii", "binary_little_endian", "binary_big_endian"]


def each(template):
    return "".join(template.format(row) + "\n" for row in ROWS)


VERTICES, FACE = each("{}"), "3 0 1 2\n"
TEXTS = {
    "names": "o 3DPart\ng 1 2 3\ng -x é\nusemtl 0.5\ns 1\n" + each("v {}") + "f 1 2 3\n",
    "groups like rows": "g 1 2 3\n" + each("v {}") + "f 1 2 3\n",
    "curves": "cstype bezier\ndeg 3\n" + each("v {} 2") + "curv 0 1 1 2 3 4\nparm u 0 1\nend\n",
    "normals first": "# a\n" * 100 + "vn 0 0 nan\n" * 100 + each("v\t{} 1 0 0 # red"),
    "continued": each("v \\\n{}").replace(" -", " \\\n -") + "f 1 2 \\\n 3\n",
    "paths": each("# C:\\a\\\nusemtl b\\\nv {}"),
    "comments": "# a\n" * 100 + "OFF # b\n\n5\t1\t0\n" + each("\n{} # c") + FACE,
    "no edges": "OFF\n5 1\n" + VERTICES + FACE,
    "no keyword": "5 1 0\n" + VERTICES + FACE,
    "counts apart": "OFF\n5\n1\n0\n" + VERTICES + FACE,
    "ModelNet": "OFF5 1 0\n" + VERTICES + FACE,
    "NOFF": "NOFF 5 0 0\n" + each("{} 0 0 1"),
    "STCNOFF": "STCNOFF\n5 1 3\n" + each("{} 0 0 1 9 9 9 9 0 1") + FACE,
    "nOFF": "nOFF\n3\n5 1 0\n" + VERTICES + FACE,
}


def ply(form, elements, end="\n"):
    """Each element is a name, its properties as the header gives them, and its records."""
    header, body = ["ply", f"format {form} 1.0", "comment no end_header"], b""
    for name, properties, records in elements:
        header += [f"element {name} {len(records)}", *(f"property {p}" for p in properties)]
        for record in records:
            codes, values = "", []
            for (*kinds, _), value in zip(map(str.split, properties), record, strict=True):
                if kinds[0] == "list":
                    codes += CODES[kinds[1]] + CODES[kinds[2]] * len(value)
                    values += [len(value), *value]
                else:
                    codes, values = codes + CODES[kinds[0]], [*values, value]
            if form == "ascii":
                body += (" ".join(map(str, values)) + end).encode()
            else:
                body += struct.pack("<>"["big" in form] + codes, *values)
    return (end.join([*header, "end_header"]) + end).encode() + body


VERTEX = ("vertex", ["double x", "double y", "double z"], POINTS)
FACES = ("face", ["list uchar int vertex_indices"], [[[0, 1, 2]], [[0, 1, 2, 3]], [[1, 2, 4]]])
KINDS = {
    "OBJ": "o Würfel\n" + each("v {}") + "f 1 2 3\n",
    "OFF": "# Würfel\nOFF\n5 1 0\n" + VERTICES + FACE,
    "PLY": ply("ascii", [VERTEX, FACES]).decode().replace("no end_header", "Würfel"),
    "PTS": "5\n" + VERTICES + "# Würfel\n",
    "XYZ": "5\nWürfel\n" + each("C {}"),
}


@pytest.mark.parametrize(
    ("name", "metric", "magnitude"),  # at scale 1, by dense SciPy
    [
        ("numbered_object.obj", "euclidean", 3.461731811),
        ("comment_first.off", "euclidean", 3.461731811),
        ("numbered_names.dist", "precomputed", 3.461730328),
    ],
)
def test_magnitude(capsys, name, metric, magnitude):
    path = Path(__file__).parent / "field" / name
    assert main(["weighting", str(path), "--scale", "1", "--metric", metric, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["magnitude"], report["warnings"]) == (pytest.approx(magnitude, abs=1e-9), [])


@pytest.mark.parametrize("chunk", [120, 10**5])
@pytest.mark.parametrize("name", TEXTS)
def test_text_mesh(read, monkeypatch, name, chunk):
    if name not in ("no keyword", "groups like rows"):  # only their first face shows what they are
        monkeypatch.setattr(lines, "CHUNK_CHARACTERS", chunk)
        monkeypatch.setattr(lines, "CHARACTERS_A_COLUMN", 0)
    for encoding, end in ("utf-8", "\n"), ("utf-16", "\r\n"), ("utf-8-sig", "\r"):
        dataset = read(TEXTS[name].replace("\n", end).encode(encoding))
        assert np.array_equal(dataset.values, POINTS)
        assert (dataset.labels, dataset.warnings) == ({}, ())


@pytest.mark.parametrize("name", KINDS)
def test_windows_1252(read, name):
    dataset = read(KINDS[name].replace("\n", "\r\n").encode("cp1252"))
    assert np.array_equal(dataset.values, POINTS)
    assert [warning.kind for warning in dataset.warnings] == ["encoding"]


@pytest.mark.parametrize("name", KINDS)
def test_decimal_commas(read, refusal, name):
    text = KINDS[name].replace(".", ",")
    assert np.array_equal(read(text).values, POINTS)
    text = re.sub(r"\d,\d{4,}", "1,500", text)
    assert "--decimal ," in refusal(text)
    assert np.array_equal(read(text, decimal=",").values, 1.5 * np.sign(POINTS))


@pytest.mark.parametrize("name", KINDS)
def test_nan_of_windows_starts_no_comment(refusal, name):
    text = KINDS[name].replace(str(POINTS[3, 2]), "-1.#IND00")
    assert "'-1.#IND00' is not a number" in refusal(text)


def test_off_has_any_dimension(read):
    assert read("nOFF 5\n2 0 0\n1 2 3 4 5\n5 4 3 2 1\n").values.shape == (2, 5)
    assert read("CnOFF\n2 2 0 0\n1 2 9 9 9\n3 4 8 8 8\n").values.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize("text", [each("v {} 7 8 9"), "CNOFF\n5 0 0\n" + each("{} 0 0 1 7 8 9")])
def test_colours_can_be_named(read, text):
    values = read(text, columns=("x", "green")).values
    assert np.array_equal(values, np.c_[POINTS[:, 0], [8] * 5])


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("v 1 2 3\ng 4 5 6\no 1 2 4\nf 1 2 3\n", (4, 3)),
        ("kind a b c\n" + each("v {}") * 3, (15, 3)),
        ("v w\n1 2\n3 4\n", (2, 2)),
        ("OFF\n1\n2\n3\n4\n", (4, 1)),
        ("OFF ON\n1 2\n3 4\n", (2, 2)),
        ("3 1 0\n1 2 3\n4 5 6\n7 8 8\n2 1 1\n", (5, 3)),
        ("ply\n1\n2\n", (2, 1)),
    ],
)
def test_table_is_no_mesh(read, text, shape):
    assert read(text).values.shape == shape


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(6))
def test_ply_has_any_elements_and_properties(read, monkeypatch, form, seed):
    monkeypatch.setattr(ply_records, "CHUNK_BYTES", [8, 2**20][seed % 2])
    random = np.random.default_rng(seed)
    points = random.normal(size=(30, 3))
    columns = {f"double {axis}": points[:, at] for at, axis in enumerate("xyz")}
    columns |= {"uchar red": range(200, 230), "float nx": [0.5] * 30, "short s": [-10] * 30}
    for name in ["list uchar int seen", "list int float by"][: seed % 3]:
        columns[name] = [[10] * (random.integers(4) if seed < 4 else 2) for _ in points]
    properties = random.permutation([*columns]).tolist()
    vertex = ("vertex", properties, [*zip(*map(columns.get, properties), strict=True)])
    elements = [vertex, FACES, ("camera", ["float x"], [[1.0]]), ("edge", ["int a"], [])]
    content = ply(form, [elements[at] for at in random.permutation(4)], ["\n", "\r\n"][seed // 3])
    dataset = read(gzip.compress(content), columns=("x", "y", "z"))
    assert np.array_equal(dataset.values, points)
    dataset = read(content)
    assert (sorted(dataset.coordinates), dataset.warnings) == ([*"xyz"], ())
    assert [int(red) for red in dataset.labels["red"].to_pylist()] == [*range(200, 230)]


def test_splats_have_three_coordinates(read):
    names = [*"xyz", *(f"f_rest_{at}" for at in range(45)), "opacity"]
    records = np.random.default_rng(1).normal(size=(9, 49)).astype(np.float32)
    content = ply(FORMS[1], [("vertex", [f"float {name}" for name in names], records)])
    assert np.array_equal(read(content).values, records[:, :3])
    assert np.array_equal(read(content, columns=("f_rest_*",)).values, records[:, 3:48])


def test_data_may_start_like_a_line_end(read):
    vertex = ("vertex", ["uchar x", "uchar y"], [[10, 13], [32, 10]])
    for end in "\n", "\r\n", "\r":
        assert read(ply(FORMS[1], [vertex], end)).values.tolist() == vertex[2]


def test_binary_ply_that_is_cut_short_is_refused(refusal):
    content = ply(FORMS[2], [VERTEX, FACES])
    for length in range(12, len(content), 3):
        assert "cut off" in refusal(content[:length])


@pytest.mark.parametrize("text", [ply("ascii", [VERTEX, FACES]).decode(), TEXTS["ModelNet"]])
def test_text_that_is_cut_short_is_refused(refusal, text):
    start, last_line = text.index(ROWS[0]), text.rindex("\n", 0, -1) + 1
    for length in [*range(start, last_line, 7), last_line - 2, last_line]:
        assert "cut off" in refusal(text[:length])


def test_face_does_not_stand_in_for_a_lost_vertex(refusal):
    assert "correct the counts" in refusal("OFF\n6 2 0\n" + VERTICES + 2 * FACE)


def test_count_that_is_too_small_is_announced(read):
    assert "If line 7 holds a point" in shown(read("OFF\n4 0 0\n" + VERTICES).warnings[0])
    assert "more lines" in shown(read("OFF\n4 1 3\n" + VERTICES + FACE).warnings[0])


def test_bad_vertex_can_be_dropped(read):
    dataset = read(each("v {}") + "v 1 2\nv nan 1 2\n", drop_missing=True)
    assert dataset.kept.tolist() == [True] * 5 + [False] * 2


BINARY = ply(FORMS[1], [VERTEX])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (each("v {}") + "v 1 2 3o\nf 1 2 3\n", "line 6, column 3 ('z'): '3o' is not a number"),
        (each("v {}") + "v 1 2\n", "line 6, column 3: the row has 2 cells"),
        (each("v {}") + "f 1 2 3\n4 5 6\n", "line 7: this is no line of an OBJ"),
        (each("v {}") + "call more.obj\n", "line 6: it calls another file"),
        ("4OFF\n5 0 0\n" + each("{} 2"), "4OFF"),
        (b"OFF BINARY\n\0\0\0\5", "binary OFF"),
        ("OFF\n0 0 0\n", "no points"),
        ("OFF\n999999999999 0 0\n" + VERTICES, "the limit is 200,000,000"),
        ("nOFF\n999999999\n5 0 0\n" + VERTICES, "the limit is 100,000"),
        (BINARY.replace(b"vertex 5", b"vertex 999999999999"), "the limit is 200,000,000"),
        (BINARY.replace(b"vertex 5", b"vertex 199999999"), "cut off"),
        (BINARY.replace(b"vertex 5", b"vertex 4"), "longer than its header says"),
        (BINARY.replace(b"double y", b"quad y"), "line 6: this PLY header is cut off or damaged"),
        (BINARY[:-8] + struct.pack("<d", np.nan), "vertex 5, column 3 ('z'): the value is missing"),
        (ply(FORMS[1], [("vertex", ["int packed_position"], [[1]])]), "compressed splats"),
        (ply(FORMS[1], [FACES]), "no points"),
        (b"solid".ljust(80) + struct.pack("<I", 2) + bytes(100), "an STL mesh"),
        ("solid a\n facet normal 0 0 1\n  outer loop\n" + each("vertex {}"), "an STL mesh"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faults(refusal, content, cause):
    assert cause in refusal(content)
