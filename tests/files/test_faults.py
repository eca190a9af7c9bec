"""A faulty file is refused with its place, and limits are kept."""

import bz2
import gzip
import io
import lzma
import os
import threading
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.io
from files.conftest import shown

from magscale import InputError, machine
from magscale.io import read_dataset
from magscale.io.reading import limits

LONG = "x,y\n" + "1.5,2.5\n" * 80_000  # longer than a block


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("x,y\n1,2\n3,\n5,6\n", "line 3, column 2 ('y')", "missing"),
        ("x,y\n# note\n\n1,2\nNA,4\n", "line 5, column 1 ('x')", "missing"),
        ("x,y\nNA,NA\n1,2\n", "line 2, column 1 ('x')", "missing"),
        (",1.5\n2.5,3\n4.5,5\n", "line 1, column 1", "missing"),
        (",1,2\n3,4,5\n7,8,9\n", "line 1, column 1", "missing"),
        ('x\n1.5\n""\n2.5\n', "line 3, column 1 ('x')", "missing"),
        ("a,NA,NA\nb,1,2\n", "line 1, column 2", "missing"),
        ("x,y\n1,2\n#N/A,4\n", "line 3, column 1 ('x')", "missing"),
        ("x,y\n1,NaN\n3,NaN\n", "line 2, column 2 ('y')", "--exclude"),
        ('n,x\n"a\nb",1\nc,nan\n', "line 4, column 2 ('x')", "missing"),
        ("x,y\n1,2\n3,-Inf\n", "line 3, column 2 ('y')", "infinite"),
        ("x,y\n1,2\n1e999,4\n", "line 3, column 1 ('x')", "infinite"),
        ("x,y\n1,2\n3\n5,6\n", "line 3, column 2", "1 cell,"),
        ("x,y\n1,2\n3,4,5\n5,6\n", "line 3, column 3", "3 cells"),
        ("x,y\n1,2,3\n4,5\n", "line 2, column 3", "3 cells"),
        ("1 2\n3 4 5\n6 7 8\n", "line 1, column 3", "2 cells"),
        ("a,1\nb,2,3\nc,4,5\n", "line 1, column 3", "2 cells"),
        ("x,y,z\n1,2\n3,4\n", "line 2, column 3", "2 cells"),
        ("x,y\n1.5,2,3\n4.5,5,6\n", "line 1", "2 names"),
        ("x,y\n1,2\n3,4o\n5,6\n", "line 3, column 2 ('y')", "'4o' is not a number"),
        ("x,y\n1,oops\n3,4\n", "line 2, column 2 ('y')", "'oops' is not a number"),
        ("n,x\na,oops\nb,1\nc,2\n", "line 2, column 2 ('x')", "'oops' is not a number"),
        ("x,y\nn.d.,n.d.\n1,2\n3,4\n", "line 2, column 1 ('x')", "'n.d.' is not a number"),
        ("1,oops\n3,4\n5,6\n", "line 1, column 2", "--header"),
        ("x,y\n1,2\nx,y\n3,4\n", "line 3, column 1 ('x')", "'x' is not a number"),
        ("x,y\n1,5%\n3,7%\n", "line 2, column 2 ('y')", "'5%' is not a number"),
        ("x,y\n1,$5\n3,$7\n", "line 2, column 2 ('y')", "'$5' is not a number"),
        ("x;y\n0,5;0.5\n0,7;0.7\n0,1;1\n", "line 2, column 2 ('y')", "--decimal"),
        ("x,y\n1,2\n3,0x10\n", "line 3, column 2 ('y')", "not a number"),
        ("x,y\n1,2\n3,1_000\n", "line 3, column 2 ('y')", "not a number"),
        ("x,y\n1,2\n3,1.5e", "line 3, column 2 ('y')", "not a number"),
        ('x,n\n1,a\n2,"b\n3,c\n', "line 3", "not closed"),
        ('x,n\n1,a\n2,"b\n3,"c\n4,d\n', "line 3", "not closed"),
        ("x,y\n1,2\n3,4\0\0\0\0", "line 3", "zero byte"),
        pytest.param(LONG + "3,oops\n", "line 80002, column 2 ('y')", "'oops'", id="late cell"),
        pytest.param(LONG + "3,\n", "line 80002, column 2 ('y')", "missing", id="late gap"),
        pytest.param(LONG + "3", "line 80002, column 2", "cut off", id="late cut"),
    ],
)
def test_fault_is_placed(refusal, text, place, cause):
    message = refusal(text)
    assert f"data.csv, {place}:" in message
    assert cause in message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (gzip.compress(b"", mtime=0), "empty"),
        ("\n \n# nothing\n", "no data"),
        ("x,y\n", "no rows"),
        ("a,b\nc,d\n", "no column of numbers"),
        ("x,y\n1,2\n".encode("utf-16")[:-1], "cut off"),
        (b"\xd0\xcf\x11\xe0" + bytes(200), "xlsx"),
        (b"\x80\x04\x95", "pickle"),
    ],
)
def test_file_without_points(refusal, content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize(
    ("text", "options", "kind"),
    [
        ("x,y\n1,2\n3,\n", {}, "not finite"),
        ("x,y\n1,2\n3,4o\n", {}, "not a number"),
        ("x,y\n1,2\n3\n4,5\n", {}, "shape"),
        ("x;y\n1,234;5\n", {}, "ambiguous"),
        ('x,n\n1,a\n2,"b\n', {}, "damaged"),
        ("x,n\n1.5,-1\n", {"abundance": "n"}, "not a count"),
        ("0,NA\nNA,0\n", {"precomputed": True}, "not a distance"),
    ],
)
def test_placed_fault_has_a_kind(read, text, options, kind):
    with pytest.raises(InputError) as caught:
        read(text, **options)
    assert caught.value.kind == kind


def test_paths_that_cannot_be_read(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        read_dataset(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="a folder without Parquet files"):
        read_dataset(tmp_path)


@pytest.mark.skipif(os.geteuid() == 0, reason="root reads every file")
def test_file_without_permission(refusal):
    assert "Permission denied" in refusal(lambda path: path.touch(mode=0))


FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 2)), columns=["x", "y"])
SAVERS = {
    "a.npy": lambda path: np.save(path, FRAME),
    "a.npz": lambda path: np.savez(path, FRAME),
    "a.mat": lambda path: scipy.io.savemat(path, {"X": FRAME.to_numpy()}),
    "a.csv.gz": FRAME.to_csv,
    "a.parquet": FRAME.to_parquet,
    "a.feather": FRAME.to_feather,
    "a.xlsx": FRAME.to_excel,
}


@pytest.mark.parametrize("name", SAVERS)
def test_cut_off_file(refusal, tmp_path, name):
    SAVERS[name](tmp_path / name)
    whole = (tmp_path / name).read_bytes()
    for length in 20, len(whole) // 2, len(whole) - 5:
        assert "cut off" in refusal(whole[:length], name)


def test_text_cut_inside_its_last_number_is_announced(read):
    assert "cut off" in shown(read(FRAME.to_csv(index=False)[:-12]).warnings[0])


def test_drop_missing_leaves_rows_out_and_marks_them(read):
    dataset = read("n,x,y\na,1,2\nb,,4\nc,5,inf\nd,7\ne,8,9\n", drop_missing=True)
    assert dataset.values.tolist() == [[1, 2], [8, 9]]
    assert "3 of 5 rows, the first on line 3" in shown(dataset.warnings[0])
    table = dataset.result_table({"weight": np.array([0.25, 0.75])}).to_pydict()
    assert table["weight"] == [0.25, None, None, None, 0.75]
    assert table["dropped"] == [False, True, True, True, False]
    assert table["n"] == ["a", "b", "c", "", "e"]


def test_drop_missing_hides_no_bad_cell_and_needs_a_row(refusal):
    assert "not a number" in refusal("x,y\n1,2\n3,4o\n5,6\n", drop_missing=True)
    assert "every row" in refusal("x,y\n1,\n,4\n", drop_missing=True)


def test_missing_value_in_an_array(refusal):
    message = refusal(lambda path: np.save(path, [[1, 2], [3, np.nan]]), "a.npy")
    assert "row 2, column 2: the value is missing" in message


def test_compression_bombs(refusal, monkeypatch):
    monkeypatch.setattr(limits, "EXPANSION_ALLOWANCE", 10**6)
    assert "200 times" in refusal(gzip.compress(b"0\n" * 5_000_000))
    assert "200 times" in refusal(lambda path: np.savez_compressed(path, np.zeros(10**6)), "a.npz")
    workbook = io.BytesIO()
    with zipfile.ZipFile(workbook, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 10**7)
    assert "200 times" in refusal(workbook.getvalue(), "a.xlsx")


def test_array_that_claims_more_than_it_holds(refusal):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 1000)}
    np.lib.format.write_array_header_1_0(header, claim)
    assert "cut off" in refusal(header.getvalue())


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(("limit", "value"), [("MAX_POINTS", 299), ("MAX_COLUMNS", 1)])
def test_limits_hold_in_every_format(refusal, monkeypatch, name, limit, value):
    monkeypatch.setattr(limits, limit, value)
    assert f"the limit is {value}" in refusal(SAVERS[name], name)


def test_vast_lines(refusal):
    assert "Each point must be a row" in refusal("1," * 2_000_000)
    assert "line 1: the line is over the limit" in refusal("1," * 4_200_000)


def test_table_beyond_the_memory_is_refused_before_it_is_unpacked(refusal, monkeypatch):
    monkeypatch.setattr(machine, "available_memory", lambda: 10**7)
    frame = pd.DataFrame({"x": np.zeros(7_000_000, np.int8)})
    assert "of memory" in refusal(frame.to_parquet, "a.parquet")


def test_no_room_for_a_thread_is_a_lack_of_memory(refusal, monkeypatch):
    def start(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", start)
    assert "does not fit in memory" in refusal("1,2.5\n")


def save_packed(form, column):
    def save(path):
        if form == "mat":
            variables = {"before": "text", "x": column[:, None]}
            scipy.io.savemat(path, variables, do_compression=True)
            return
        cells = pa.array(column)
        if form == "dictionary":
            cells = pa.DictionaryArray.from_arrays([0, 1], cells)
        table = pa.table({"x": cells, "y": cells.cast(pa.float64())})
        new = pa.ipc.new_stream if form == "stream" else pa.ipc.new_file
        with new(path, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
            writer.write_table(table, max_chunksize=100_000)

    return save


@pytest.mark.parametrize("form", ["mat", "file", "stream", "dictionary"])
def test_feather_and_mat_are_refused_before_they_are_unpacked(read, refusal, monkeypatch, form):
    monkeypatch.setattr(limits, "EXPANSION_ALLOWANCE", 10**6)
    assert "200 times" in refusal(save_packed(form, np.zeros(10**6)), "a.mat")
    column = np.random.default_rng(0).normal(size=200_000)
    values = read(save_packed(form, column), "a.mat").values
    assert np.array_equal(values[:, -1], column[: 2 if form == "dictionary" else None])


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("form", ["mat", "file", "stream"])
def test_unpacked_size_is_checked_inside_a_compressed_file(read, tmp_path, form, compress):
    column = np.random.default_rng(0).normal(size=50)
    save_packed(form, column)(tmp_path / "a.mat")
    assert np.array_equal(read(compress((tmp_path / "a.mat").read_bytes())).values[:, -1], column)
