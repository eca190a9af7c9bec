"""safetensors, HDF5 and MATLAB 7.3."""

import gzip
import io
import json
import sys
import tarfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.sparse import csc_array

h5py = pytest.importorskip("h5py")
safetensors = pytest.importorskip("safetensors.numpy")

POINTS = np.random.default_rng(0).integers(0, 64, (7, 3)) / 4


def hdf5(fill=None, block=0, **arrays):
    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=block) as file:
        file.update(arrays)
        if fill:
            fill(file)
    return stream.getvalue()


def retyped(content, **changes):
    """A file of one tensor with another header, for what NumPy cannot hand to the library."""
    end = 8 + int.from_bytes(content[:8], "little")
    header = json.dumps({"x": json.loads(content[8:end])["x"] | changes}).encode()
    return len(header).to_bytes(8, "little") + header + content[end:]


@pytest.mark.parametrize("kind", ["f2", "f4", "f8", "i1", "u2", "i8", "?"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_every_type_is_read_exactly(read, kind, pack):
    values = POINTS.astype(kind)
    for content in safetensors.save({"x": values}), hdf5(x=values):
        assert_array_equal(read(pack(content)).values, values)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_bfloat16(read, pack):
    bits = np.array([[0x3F80, 0xC020], [0x3E20, 0x7F00]], "<u2")
    content = retyped(safetensors.save({"x": bits}), dtype="BF16")
    assert_array_equal(read(pack(content)).values, [[1, -2.5], [0.15625, 2.0**127]])


def test_tensors_that_are_no_points(refusal):
    content = safetensors.save({"x": POINTS.astype("u1")})
    assert "F8_E4M3" in refusal(retyped(content, dtype="F8_E4M3"))
    assert "damaged" in refusal(retyped(content, shape=[10**8, 10**4]))
    assert "Reshape" in refusal(retyped(content, shape=[7, 3, 1]))
    gap = np.where(np.arange(21).reshape(7, 3) == 5, np.nan, POINTS)
    assert "row 2, column 3" in refusal(safetensors.save({"x": gap}))


@pytest.mark.parametrize("save", [safetensors.save, lambda arrays: hdf5(**arrays)])
def test_item_chooses_among_several(read, refusal, save):
    content = save({"a/train": POINTS, "a/test": POINTS + 1, "ids": np.arange(7)})
    assert all(word in refusal(content) for word in ("--item", "'a/train'", "'a/test'"))
    assert_array_equal(read(content, item="a/test").values, POINTS + 1)
    assert "no array 'b'" in refusal(content, item="b")
    assert_array_equal(read(save({"x": POINTS, "ids": np.arange(7)})).values, POINTS)


@pytest.mark.parametrize(
    "content",
    [safetensors.save({"x": POINTS}), hdf5(x=POINTS), hdf5(block=512, x=POINTS)],
    ids=["safetensors", "HDF5", "user block"],
)
def test_a_file_that_is_cut_short(refusal, content):
    for length in [*range(12, len(content), len(content) // 40), len(content) - 1]:
        assert "damaged" in refusal(content[:length])


@pytest.mark.parametrize(
    ("module", "content"),
    [("h5py", hdf5(x=POINTS)), ("safetensors", safetensors.save({"x": POINTS}))],
    ids=["h5py", "safetensors"],
)
def test_a_missing_library_is_named(refusal, monkeypatch, module, content):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"[{module.replace('h5py', 'hdf5')}]" in refusal(content)


@pytest.mark.parametrize("block", [512, 4096])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_user_block_is_skipped(read, block, pack):
    content = b"x,y\n1,2\n" + hdf5(block=block, x=POINTS)[8:]
    assert_array_equal(read(pack(content)).values, POINTS)


def test_a_tar_archive_is_no_user_block(refusal):
    content, stream, member = hdf5(x=POINTS), io.BytesIO(), tarfile.TarInfo("a.h5")
    member.size = len(content)
    with tarfile.open(fileobj=stream, mode="w") as archive:
        archive.addfile(member, io.BytesIO(content))
    assert "tar archive" in refusal(stream.getvalue())


@pytest.mark.parametrize("compression", ["gzip", "lzf"])
def test_compressed_data_in_another_byte_order(read, compression):
    storage = {"compression": compression, "shuffle": True, "chunks": (2, 2)}
    content = hdf5(lambda file: file.create_dataset("x", data=POINTS.astype(">f4"), **storage))
    assert_array_equal(read(content, item="/x").values, POINTS)


def test_a_filter_that_needs_a_plugin(refusal):
    def fill(file):
        storage = {"compression": 400, "allow_unknown_filter": True, "chunks": (7, 3)}
        file.create_dataset("x", (7, 3), "f8", **storage).id.write_direct_chunk((0, 0), b"abc")

    assert "filter 400" in refusal(hdf5(fill))


def test_records_are_a_table(read):
    records = np.array([(b"a", 1.5, 2), (b"b", 2.5, 7)], "S1,f8,f4")
    dataset = read(hdf5(x=records))
    assert_array_equal(dataset.values, [[1.5, 2], [2.5, 7]])
    assert dataset.labels["f0"].to_pylist() == ["a", "b"]


@pytest.mark.parametrize("way", ["link", "soft link to a link", "storage", "virtual"])
def test_other_files_are_not_followed(read, refusal, tmp_path, way):
    other = tmp_path / "other.h5"
    other.write_bytes(hdf5(x=POINTS))

    def fill(file):
        if way == "link":
            file["x"] = h5py.ExternalLink(other, "x")
        elif way == "soft link to a link":
            file["far"], file["x"] = h5py.ExternalLink(other, "/"), h5py.SoftLink("/far/x")
        elif way == "storage":
            file.create_dataset("x", (7, 3), "u1", external=[(other, 0, 21)])
        else:
            layout = h5py.VirtualLayout((7, 3), "f8")
            layout[:] = h5py.VirtualSource(other, "x", (7, 3))
            file.create_virtual_dataset("x", layout)

    content = hdf5(fill, own=POINTS + 1)
    assert "is not followed" in refusal(content, item="x")
    assert "several arrays" in refusal(content)
    assert_array_equal(read(content, item="own").values, POINTS + 1)


def test_links_within_the_file(read):
    def fill(file):
        file["g/again"], file["g/root"] = h5py.SoftLink("/x"), file["/"]
        file["loop"] = h5py.SoftLink("/loop")

    for item in None, "g/again", "g/root/x":
        assert_array_equal(read(hdf5(fill, x=POINTS), item=item).values, POINTS)


@pytest.mark.parametrize(
    ("shape", "cause"),
    [((10**9, 2), "limit"), ((2, 10**6), "limit"), ((10**6, 20), "times"), ((5, 5), "filled")],
)
def test_a_small_file_that_claims_much(refusal, shape, cause):
    assert cause in refusal(hdf5(lambda file: file.create_dataset("x", shape, "f8", chunks=True)))


def matlab(file):
    sparse = csc_array(POINTS)
    file["A"], file["title"], file["#refs#/a"] = POINTS.T, np.ones((4, 2), "u2"), POINTS
    file.update({"S/data": sparse.data, "S/ir": sparse.indices.astype("u8")})
    file["S/jc"] = sparse.indptr.astype("u8")
    file["S"].attrs["MATLAB_sparse"] = np.uint64(7)
    for name, kind in ("A", "double"), ("S", "double"), ("title", "char"):
        file[name].attrs["MATLAB_class"] = np.bytes_(kind)


def test_matlab_stores_by_columns(read, refusal):
    content = b"MATLAB 7.3 MAT-file".ljust(512) + hdf5(matlab, block=512)[512:]
    assert refusal(content).endswith("from 'A', 'S'.")
    assert_array_equal(read(content, item="A").values, POINTS)
    assert_array_equal(read(content, item="S").values.toarray(), POINTS)


@pytest.mark.parametrize(
    ("members", "attributes", "name"),
    [
        (["matrix", "row_attrs/a", "col_attrs/a"], {}, "Loom"),
        (["m/barcodes", "m/data", "m/indices", "m/indptr"], {}, "Cell Ranger"),
        (["frame/block0_values"], {"frame": {"pandas_type": "frame"}}, "pandas"),
        (["x"], {"x": {"scale_factor": 0.1}}, "NetCDF"),
        (["x"], {"x": {"_FillValue": POINTS[0, 0]}}, "row 1, column 1: the value is missing"),
    ],
)
def test_formats_that_would_be_misread(refusal, members, attributes, name):
    def fill(file):
        for path, values in attributes.items():
            file[path].attrs.update(values)

    assert name in refusal(hdf5(fill, **dict.fromkeys(members, POINTS)))
