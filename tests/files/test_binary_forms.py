"""NumPy, MATLAB, Arrow and Excel files."""

import gzip
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse
from files.conftest import shown

POINTS = np.array([[1.5, -2.25, 3.0], [0.125, 4.5, -6.75], [7.5, 8.25, 0.5]])
FRAME = pd.DataFrame(POINTS, columns=["x", "y", "z"])
NAMES = ["a", "b", "c"]


def saved(save, *arguments, **keywords):
    stream = io.BytesIO()
    save(stream, *arguments, **keywords)
    return stream.getvalue()


def parquet(**columns):
    return saved(lambda stream: pq.write_table(pa.table(columns), stream))


def arrow_stream(stream):
    table = pa.table(FRAME)
    with pa.ipc.new_stream(stream, table.schema) as writer:
        writer.write_table(table, max_chunksize=2)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


FORMS = {
    "npy": lambda: saved(np.save, POINTS),
    "npy in Fortran order": lambda: saved(np.save, np.asfortranarray(POINTS)),
    "npy big-endian float32": lambda: saved(np.save, POINTS.astype(">f4")),
    "npy float16": lambda: saved(np.save, POINTS.astype("f2")),
    "npy records": lambda: saved(np.save, FRAME.to_records(index=False)),
    "npy gzip": lambda: gzip.compress(saved(np.save, POINTS)),
    "npz": lambda: saved(np.savez, POINTS),
    "npz with labels": lambda: saved(np.savez_compressed, X=POINTS, y=[0, 1, 0], names=NAMES),
    "mat": lambda: saved(scipy.io.savemat, {"X": POINTS, "n": 3, "note": "text"}),
    "mat compressed": lambda: saved(scipy.io.savemat, {"X": POINTS}, do_compression=True),
    "mat version 4": lambda: saved(scipy.io.savemat, {"X": POINTS}, format="4"),
    "mat sparse": lambda: saved(scipy.io.savemat, {"X": scipy.sparse.csc_array(POINTS)}),
    "Parquet": lambda: saved(FRAME.to_parquet),
    "Parquet gzip": lambda: gzip.compress(saved(FRAME.to_parquet)),
    "Parquet with an index": lambda: saved(FRAME.set_axis([7, 3, 9]).to_parquet),
    "Parquet with a named index": lambda: saved(
        FRAME.set_axis(pd.Index([7, 3, 9], name="k")).to_parquet
    ),
    "Parquet with other types": lambda: saved(
        FRAME.assign(c=pd.Categorical(NAMES), b=True, d=pd.Timestamp(0), l=[NAMES] * 3).to_parquet
    ),
    "Parquet with numbers as text": lambda: saved(FRAME.astype(str).to_parquet),
    "Parquet decimals": lambda: parquet(
        **{name: pa.array(FRAME[name]).cast(pa.decimal128(9, 3)) for name in FRAME}
    ),
    "vectors": lambda: parquet(id=[5, 6, 7], text=NAMES, vector=POINTS.tolist()),
    "vectors of fixed size": lambda: parquet(v=pa.array(list(POINTS), pa.list_(pa.float32(), 3))),
    "vectors as tensors": lambda: parquet(v=pa.FixedShapeTensorArray.from_numpy_ndarray(POINTS)),
    "vectors as lists in CSV": lambda: pd.DataFrame({"k": 1, "v": POINTS.tolist()}).to_csv(),
    "vectors as arrays in CSV": lambda: pd.DataFrame({"v": list(POINTS)}).to_csv(index=False),
    "Feather": lambda: saved(FRAME.set_axis([7, 3, 9]).to_feather),
    "Arrow stream": lambda: saved(arrow_stream),
    "xlsx": lambda: saved(FRAME.to_excel),
    "xlsx without a header": lambda: workbook(s=POINTS.tolist()),
    "xlsx with the default header": lambda: saved(pd.DataFrame(POINTS).to_excel, index=False),
    "xlsx away from the corner": lambda: saved(FRAME.to_excel, startrow=3, startcol=2),
    "xlsx with a title and notes": lambda: workbook(
        notes=[["Read me"]], s=[["Survey"], [], ["x", "y", "z"], ["# cm"], *POINTS.tolist()]
    ),
    "xlsx with a typed decimal comma": lambda: workbook(
        s=[["1,5", -2.25, 3], *POINTS[1:].tolist()]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_points(read, form):
    dataset = read(FORMS[form](), "DATA.MAT" if "version 4" in form else "no suffix")
    assert np.array_equal(dataset.values, POINTS)
    assert dataset.values.flags.c_contiguous


def test_flat_array_is_points_on_a_line(read):
    assert read(saved(np.save, [3, 1, 2])).values.tolist() == [[3], [1], [2]]


def test_columns_beside_vectors_are_labels(read):
    labels = read(FORMS["vectors"]()).labels
    assert {name: label.to_pylist() for name, label in labels.items()} == {
        "id": [5, 6, 7],
        "text": NAMES,
    }


def test_faulty_vectors(read, refusal):
    content = parquet(v=[[1.0, 2], None, [3, 4, 5], [6, None], [7, 8]])
    assert "row 3, column 1 ('v'): the vector has 3 entries" in refusal(content)
    assert read(content, drop_missing=True).values.tolist() == [[1, 2], [7, 8]]
    assert "row 2, column 1 ('v'): the value is missing" in refusal(parquet(v=[[1.0], None]))
    assert "'...'" in refusal("v\n[1. 2. ... 9.]\n[3. 4. ... 8.]\n")


def test_two_columns_of_vectors_need_a_choice(read, refusal):
    content = parquet(u=[[1, 2]], v=[[3.5]])
    assert "--columns" in refusal(content)
    assert read(content, columns=("v",)).values.tolist() == [[3.5]]


def test_text_columns_of_a_typed_file(read, refusal):
    assert "row 2, column 2 ('y')" in refusal(parquet(x=[1, 2, 3], y=["1.5", "oops", "2"]))
    dataset = read(parquet(k=["01", "02"], x=[1.5, 2.5]))
    assert dataset.labels["k"].to_pylist() == ["01", "02"]
    assert "stored as text" in shown(dataset.warnings[0])


@pytest.mark.parametrize(
    "content",
    [
        saved(np.savez, a=POINTS, b=2 * POINTS),
        saved(scipy.io.savemat, {"a": POINTS, "b": 2 * POINTS}),
        workbook(a=POINTS.tolist(), b=(2 * POINTS).tolist()),
    ],
    ids=["npz", "mat", "xlsx"],
)
def test_several_tables_need_a_choice(read, refusal, content):
    assert "--item from 'a', 'b'" in refusal(content)
    assert "'c'" in refusal(content, item="c")
    assert np.array_equal(read(content, item="b").values, 2 * POINTS)


def test_sheet_faults_are_placed(refusal):
    assert "row 4, column 2 ('y')" in refusal(workbook(s=[["x", "y"], [1, 2], [], [3]]))
    assert "row 3, column 2 ('y')" in refusal(workbook(s=[["x", "y"], [1, 2], [3, "#DIV/0!"]]))


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_pickles_are_never_loaded(refusal, tmp_path, save):
    assert "pickled" in refusal(saved(save, np.array([Trap(tmp_path / "ran")])))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (saved(np.save, np.zeros((2, 2, 2))), "Reshape"),
        (saved(np.save, 1.0), "Reshape"),
        (saved(np.save, np.zeros((0, 3))), "empty"),
        (saved(np.save, POINTS * 1j), "real numbers"),
        (saved(np.save, NAMES), "real numbers"),
        (saved(np.save, POINTS) * 2, "several arrays"),
        (saved(scipy.sparse.save_npz, scipy.sparse.csr_array(POINTS * 1j)), "real numbers"),
        (saved(scipy.io.savemat, {"s": {"X": POINTS}}), "struct"),
        (saved(FRAME[:0].to_parquet), "no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_arrays(refusal, content, cause):
    assert cause in refusal(content)
