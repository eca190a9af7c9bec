"""LAS, LAZ, PTS, XYZ and PCD."""

import gzip
import io
import struct
import sys

import numpy as np
import pytest
from files.conftest import shown

POINTS = np.random.default_rng(0).normal(size=(5, 3))
STORED = np.random.default_rng(0).integers(-(10**9), 10**9, size=(40, 3))
SCALES, OFFSETS = [1e-3, 1e-4, 0.25], [5e5, 4.6e6, -10]
PCD = (
    "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z rgb h\nSIZE 4 4 4 4 4\nTYPE F F F F F\n"
    "COUNT 1 1 1 1 2\nWIDTH 5\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS 5\nDATA ascii\n"
)


def each(template, points=POINTS):
    return "".join(template.format(" ".join(map(str, point))) + "\n" for point in points)


def las(compressed, point_format=6):
    laspy = pytest.importorskip("laspy")
    pytest.importorskip("lazrs")
    header = laspy.LasHeader(point_format=point_format)
    header.scales, header.offsets = SCALES, OFFSETS
    header.add_extra_dim(laspy.ExtraBytesParams("normal", "3f4"))
    scan = laspy.LasData(header)
    scan.X, scan.Y, scan.Z = STORED.T
    scan.intensity = np.arange(40)
    if point_format >= 6 and not compressed:
        scan.evlrs = laspy.vlrs.vlrlist.VLRList([laspy.VLR("a", 1, "b", b"c" * 9)])
    stream = io.BytesIO()
    scan.write(stream, do_compress=compressed)
    return stream.getvalue()


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("point_format", [0, 3, 7, 8, 9, 10])
def test_las_is_scaled_and_offset(read, compressed, point_format):
    content = las(compressed, point_format)
    for dataset in read(content), read(gzip.compress(content)):
        assert np.array_equal(dataset.values, STORED * SCALES + OFFSETS)
        assert (dataset.coordinates, dataset.warnings) == (("x", "y", "z"), ())
    assert read(content, columns=("z", "intensity")).values[:, 1].tolist() == [*range(40)]


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("point_format", [0, 6])
def test_las_that_is_cut_short_is_refused(refusal, compressed, point_format):
    content = las(compressed, point_format)
    for length in [*range(5, len(content), 41), *range(len(content) - 12, len(content))]:
        assert "cut off" in refusal(content[:length])


@pytest.mark.parametrize(
    ("compressed", "place", "number", "cause"),
    [
        (False, 100, 2**32 - 1, "cut off"),  # the records that describe the points
        (False, 107, 41, "cut off"),  # the points
        (False, 107, 0, "no points"),
        (False, 107, 2**32 - 1, "the limit is 200,000,000"),
        (True, 107, 10**8, "200 times its size"),
        (True, 107, 1000, "cut off"),
    ],
)
def test_las_with_a_wrong_count(refusal, compressed, place, number, cause):
    content = bytearray(las(compressed, 0))
    struct.pack_into("<I", content, place, number)
    assert cause in refusal(bytes(content))


@pytest.mark.parametrize("module", ["laspy", "lazrs"])
def test_missing_package_is_named(refusal, monkeypatch, module):
    content = las(True)
    monkeypatch.setitem(sys.modules, module, None)
    assert "extra las" in refusal(content)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("5\n" + each("{}"), []),
        ("5\n" + each("{} -1204"), ["intensity"]),
        ("5\n" + each("{} -1204").replace(" ", ","), ["intensity"]),
        ("5\n\n" + each("{} 1 2 3").replace(" ", "\t"), ["red", "green", "blue"]),
        (
            "1\n" + each("{} 9 1 2 3", POINTS[:1]) + "0\n4\n" + each("{} 9 1 2 3", POINTS[1:]),
            ["intensity", "red", "green", "blue"],
        ),
        ("5\nmy scan\n" + each("{}"), []),
        *((f"5\n{title}\n" + each("C {}"), ["element"]) for title in ["", "é", "-7", "9 9 9", "#"]),
        ("5\n\n" + each("6 {}"), ["element"]),
        ("5\ncarbon\n" + each("6 {}"), ["element"]),
        ('5\npbc="F F F" a=1 b=2\n' + each("Cl {} 0.5"), ["element", "column_5"]),
        (PCD + each("{} 4.2e+06 1 2"), ["rgb", "h_0", "h_1"]),
    ],
)
def test_text_cloud(read, text, labels):
    for encoding, end in ("utf-8", "\n"), ("utf-16", "\r\n"), ("utf-8-sig", "\r\n"):
        dataset = read(text.replace("\n", end).encode(encoding))
        assert np.array_equal(dataset.values, POINTS)
        assert ([*dataset.labels], dataset.warnings) == (labels, ())


def test_whole_numbers_make_no_matrix_of_a_scan(read):
    assert read("2\n0 0 0\n1 0 0\n").values.tolist() == [[0, 0, 0], [1, 0, 0]]
    assert read("3\n1 0 0 5\n2 1 0 7\n3 1 1 0\n").values.shape == (3, 3)


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("3\n1\n2\n4\n", (4, 1)),
        ("2 3\n7 0.5 1 2\n9 1.5 2 1\n", (2, 3)),
        ("5\na b c d\n" + each("{} 1"), (5, 4)),
        ("5\n# 1 2\n", (1, 1)),
        ("LASF,b\n1,2\n3,4\n", (2, 2)),
    ],
)
def test_table_is_no_scan(read, text, shape):
    assert read(text).values.shape == shape


def test_pts_that_is_cut_short(read, refusal):
    text = "5\n" + each("{}")
    for length in range(text.index("\n", 2), text.rindex(" "), 5):
        assert "cut off" in refusal(text[:length])
    assert "cut off" in shown(read(text[:-9]).warnings[0])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("4\n" + each("{}"), "line 1: it announces 4 points, and 5 follow"),
        ("5\n" + each("{}") + "6\n" + each("{}"), "line 7: it announces 6 points, and 5 follow"),
        ("6\n" + each("{}") + "5\n" + each("{}"), "line 1: it announces 6 points, and 5 follow"),
        ("6\n" + each("{}") + "1 2o 3\n", "line 7, column 2 ('y'): '2o' is not a number"),
        ("6\nsalt\n" + each("Na {}"), "announces 6 points, and 5 follow"),
        (("5\nsalt\n" + each("Na {}")) * 2, "line 8: a second frame"),
        ("5\nmy table\n" + each("A {} 1 2"), "line 1"),
        ("3\n11 0 1 2\n12 1 0 2\n13 2 2 0\n", "PHYLIP"),
        ("3\nH 0 1 2\nC 1 0 2\nO 2 2 0\n", "PHYLIP"),
        (PCD + each("{} 1 2 3", POINTS[:4]), "announces 5 points, and has 4"),
        (PCD[:-20], "cut off"),
        (PCD.replace("ascii", "binary_compressed") + "\0", "binary PCD"),
        ("ASTM-E57\1\0\0\0", "an E57 scan"),
        ("5\n1\n" + "0 0 1\n" * 4 + "0 0 0 1\n" * 4 + each("{} 0.5"), "a PTX scan"),
    ],
)
def test_faults(refusal, content, cause):
    assert cause in refusal(content)


def test_laz_with_a_vast_layer_is_refused(refusal):
    content = bytearray(las(True))
    start, _, _, size = struct.unpack_from("<IIBH", content, 96)
    struct.pack_into("<I", content, start + 8 + size + 4, 2**32 - 1)
    assert "shorter than its header says" in refusal(bytes(content))
