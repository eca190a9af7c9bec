"""BIOM's three forms, and ids that are numbers in any table of counts."""

import gzip
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import issparse
from scipy.spatial.distance import cdist

from magscale import InputError
from magscale.cli import main
from magscale.frontend.count_matching import match_counts
from magscale.frontend.matching import shared_columns
from magscale.pipeline.run.datasets import load_dataset, store_dataset

FIELD = Path(__file__).parent / "field"
COUNTS = np.array([[0, 12], [5, 2], [30, 0], [25, 6]])
SIZES = np.array([[9.5], [4], [1.5], [1]])
TAXA, SAMPLES = ["007", "1.10", "1.1", "7"], ["01", "2.50"]
LINEAGES = [["k__A", "p__é"], ["k__A"], ["k__B", "p__C"], ["k__B"]]
FORMS = ["text", "json", "dense json", "hdf5"]


def written(form, taxa=TAXA, samples=SAMPLES, counts=COUNTS):
    metadata = [{"taxonomy": lineage} for lineage in LINEAGES[: len(taxa)]]
    table = pytest.importorskip("biom").Table(counts, taxa, samples, metadata)
    if form == "text":
        return table.to_tsv("taxonomy", "taxonomy", "; ".join).encode()
    if form == "json":
        return table.to_json("tests").encode()
    if form == "dense json":
        content = json.loads(table.to_json("tests"))
        content |= {"matrix_type": "dense", "data": counts.tolist()}
        return json.dumps(content, sort_keys=True, indent=1, ensure_ascii=False).encode()
    stream = io.BytesIO()
    with pytest.importorskip("h5py").File(stream, "w") as file:
        table.to_hdf5(file, "tests")
    return stream.getvalue()


def dense(values):
    return values.toarray() if issparse(values) else values


def sizes(ids, heading="otu"):
    rows = [f"{name},{size}" for name, (size,) in zip(ids, SIZES, strict=True)]
    return "\n".join([f"{heading},size", *rows[::-1]]) + "\n"


def plain(header, ids, row="{0},{1},{2}"):
    rows = (row.format(name, *counts) for name, counts in zip(ids, COUNTS, strict=True))
    return "\n".join([header, *rows]).strip() + "\n"


@pytest.fixture
def diversity(tmp_path, capsys):
    """The command's report, or else its error."""

    def diversity(points, counts, flags="--id 1"):
        (tmp_path / "points.csv").write_text(points)
        (tmp_path / "counts").write_bytes(counts.encode() if isinstance(counts, str) else counts)
        files = [str(tmp_path / "points.csv"), "--counts", str(tmp_path / "counts")]
        code = main(["diversity", *files, *f"--scale 1 --order 2 --json {flags}".split()])
        out, err = capsys.readouterr()
        return " ".join(err.split()) if code else json.loads(out)

    return diversity


def assert_right(report, names, counts=COUNTS):
    assert isinstance(report, dict), report
    shares = counts / counts.sum(axis=0)
    alpha = 1 / np.diag(shares.T @ np.exp(-cdist(SIZES, SIZES)) @ shares)
    assert report["names"] == names
    assert_allclose(report["communities"]["normalized_alpha"], [alpha])


@pytest.mark.parametrize(
    ("points", "counts", "flags"),
    [
        ("sizes.csv", "numbered_taxa.tsv", ["--id", "otu"]),
        ("sizes_named.csv", "numbered_samples.tsv", []),
    ],
)
def test_field_files(capsys, points, counts, flags):
    files = [str(FIELD / points), "--counts", str(FIELD / counts)]
    assert main(["diversity", *files, "--scale", "1", "--order", "1", "--json", *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["overall"]["gamma"] == pytest.approx([2.279049430], abs=1e-9)
    assert report["warnings"] == []


@pytest.mark.parametrize("form", FORMS)
def test_as_points(read, form):
    taxa = read(gzip.compress(written(form)))
    assert_array_equal(dense(taxa.values), COUNTS)
    assert (list(taxa.coordinates), taxa.labels["OTU ID"].to_pylist()) == (SAMPLES, TAXA)
    assert taxa.labels["taxonomy"].to_pylist() == ["; ".join(each) for each in LINEAGES]
    samples = read(written(form), item="samples")
    assert_array_equal(dense(samples.values), COUNTS.T)
    assert (list(samples.coordinates), samples.labels["Sample ID"].to_pylist()) == (TAXA, SAMPLES)


@pytest.mark.parametrize("form", FORMS)
def test_as_counts(diversity, form):
    assert_right(diversity(sizes(TAXA), written(form), "--id otu --delimiter ,"), SAMPLES)
    one = diversity(sizes(TAXA), written(form), "--id otu --abundance 2.50")
    assert_right(one, ["2.50"], COUNTS[:, 1:])
    by_samples = written(form, ["x", "y"], TAXA, COUNTS.T)
    assert_right(diversity(sizes(TAXA), by_samples), ["x", "y"])


@pytest.mark.parametrize("form", FORMS)
def test_rows_are_the_points_though_the_samples_share_more_numbers(diversity, form):
    counts = np.array([[1, 2, 3, 4], [5, 0, 1, 1], [0, 9, 2, 7]])
    report = diversity(sizes("1234"), written(form, [*"123"], [*"1234"], counts))
    assert_right(report, [*"1234"], np.vstack([counts, np.zeros(4)]))


@pytest.mark.parametrize("form", ["text", "dense json"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_other_encodings(read, form, encoding):
    dataset = read(written(form).decode().replace("\n", "\r\n").encode(encoding))
    assert_array_equal(dense(dataset.values), COUNTS)
    assert dataset.labels["taxonomy"][0].as_py() == "k__A; p__é"


@pytest.mark.parametrize("form", FORMS[1:])
def test_a_file_that_is_cut_short(refusal, form):
    content = written(form)
    for length in [*range(100, len(content), len(content) // 20), len(content) - 1]:
        assert "damaged" in refusal(content[:length])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"shape": [10**9, 10**9]}, "damaged"),
        ({"data": [[4, 0, 1]]}, "no row or column"),
        ({"data": [[0.5, 0, 1]]}, "no row or column"),
        ({"data": [[0, 0, 1], [1, 0, "x"]]}, "entry 2"),
        ({"data": [[0, 0, 1], [1, 1, None]]}, "row 2, column 2 ('2.50')"),
        ({"matrix_type": "dense", "data": [[1, 2]]}, "1 of 4 rows"),
    ],
)
def test_faults_in_json(refusal, changes, cause):
    assert cause in refusal(json.dumps(json.loads(written("json")) | changes))


def test_a_fault_in_text_has_its_line(refusal):
    assert "line 4, column 3" in refusal(written("text").replace(b"\t2.0", b"\t2.o"))


def test_near_misses_stay_plain_tables(read):
    assert read("# OTU IDs are left out\n1\t2\n3\t4\n").values.shape == (2, 2)
    assert read("1\t2\n#OTU ID\ta\n3\t4\n").values.shape == (2, 2)
    assert read("sample,1,2\nother,3,4\n").values.shape == (2, 2)


def test_a_qiime_artifact_is_named(refusal):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in "VERSION", "metadata.yaml", "data/feature-table.biom":
            archive.writestr(f"0a1b/{name}", "")
    assert "QIIME 2" in refusal(stream.getvalue())


NUMBERS = ["17", "245", "808", "31"]


@pytest.mark.parametrize("ids", [NUMBERS, TAXA, [*"3142"], [f"{10**18 + at}" for at in range(4)]])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("otu,pond,soil", "{0},{1},{2}"),
        ("Feature ID,pond,soil", "{0},{1},{2}"),
        ("code,pond,soil", "{0},{1},{2}"),
        ("pond,soil,code", "{1},{2},{0}"),
        ("pond,tax_id,soil", "{1},{0},{2}"),
    ],
)
def test_ids_in_a_plain_table_are_no_community(diversity, ids, header, row):
    table = plain(header, ids, row)
    assert_right(diversity(sizes(ids), table), ["pond", "soil"])
    assert_right(diversity(sizes(ids), table, "--id 1 --abundance soil"), ["soil"], COUNTS[:, 1:])


def test_ids_without_a_header_or_under_numbers(diversity):
    assert_right(diversity(sizes(NUMBERS), plain("", NUMBERS)), ["2", "3"])
    assert_right(diversity(sizes(NUMBERS), plain("otu,101,205", NUMBERS)), ["101", "205"])
    assert_right(diversity(sizes("abcd"), plain("taxon,101,205", "abcd")), ["101", "205"])
    by_samples = "code,a,b,c,d\n01,0,5,30,25\n2.50,12,2,0,6\n"
    assert_right(diversity(sizes("abcd"), by_samples), SAMPLES)


def test_an_unknown_id_is_an_error(diversity):
    assert "'99'" in diversity(sizes(NUMBERS), plain("code,pond,soil", [*NUMBERS[:3], "99"]))
    assert "'z'" in diversity(sizes("abcd"), "z,b,c,d\n0,5,30,25\n12,2,0,6\n")
    assert "no name in" in diversity(sizes("abcd"), plain("otu_id,pond,soil", NUMBERS))


def test_counts_that_look_like_ids_stay_counts(diversity):
    report = diversity(sizes("abcd"), plain("name,ID,sample", "abcd"))
    assert_right(report, ["ID", "sample"])
    assert_right(diversity(sizes("abcd"), plain(",site,x", "abcd")), ["site", "x"])
    points, table = sizes("4321"), "pond,soil\n3,1\n1,1\n4,0\n2,9\n"
    assert "--abundance" in diversity(points, table)["warnings"][0]
    report = diversity(points, table, "--id 1 --abundance pond,soil")
    assert_right(report, ["pond", "soil"], np.array([[2, 9], [4, 0], [1, 1], [3, 1]]))


def test_the_points_ids_are_no_coordinate(diversity):
    table = plain("#OTU ID,pond,soil", NUMBERS)
    assert "--id 'otu'" in diversity(sizes(NUMBERS), table, "")
    assert_right(diversity(sizes(NUMBERS), table, "--id otu"), ["pond", "soil"])


@pytest.mark.parametrize("form", ["plain", "hdf5"])
def test_stored_counts_match_as_read_ones_do(read, tmp_path, form):
    content = plain("code,a,b", TAXA) if form == "plain" else written(form)
    store_dataset(read(content, holds="counts"), {"name": "a"}, tmp_path / "points.npy")
    counts = load_dataset(tmp_path / "points.npy")[0]
    layout = match_counts(read(sizes(TAXA), id=("otu",)), counts)
    assert_array_equal(dense(layout.arrange(counts.values)), COUNTS[::-1])


def test_text_whose_first_column_has_no_heading(read):
    samples = read(written("text").replace(b"#OTU ID", b""), item="samples")
    assert_array_equal(samples.values, COUNTS.T)
    assert list(samples.coordinates) == TAXA


@pytest.mark.parametrize("heading", ["sample", "Site", "NO"])
def test_a_first_community_may_be_named_like_ids(diversity, heading):
    points = "size\n" + "".join(f"{size}\n" for (size,) in SIZES)
    counts = np.array([[9, 12], [5, 2], [9, 0], [25, 6]])
    table = f"{heading},control\n" + "".join(f"{a},{b}\n" for a, b in counts)
    assert_right(diversity(points, table, ""), [heading, "control"], counts)
    table = plain(f"{heading},control", "abcd", "{1},{2}")  # no two are equal, as among ids
    assert "--abundance" in diversity(points, table, "")["warnings"][0]
    assert_right(diversity(points, table, f"--abundance {heading},control"), [heading, "control"])


def test_new_samples_are_matched_by_their_numbered_taxa(read):
    known = read(written("json", NUMBERS), item="samples")
    new = read(written("json", NUMBERS[::-1], counts=COUNTS[::-1]), item="samples")
    assert_array_equal(dense(new.values)[:, shared_columns(known, new)], COUNTS.T)
    other = read(written("json", [*NUMBERS[:3], "99"]), item="samples")
    with pytest.raises(InputError, match="lacks the coordinates '31'"):
        shared_columns(known, other)
    shifted = read("0,1,2\n.5,1,2\n"), read("0,1,2,3\n7.5,.5,1,2\n", exclude=("0",))
    assert shared_columns(*shifted) is None


@pytest.mark.parametrize("start", [" #OTU ID ", "Survey of 2020\t\t\n\t\t\n#OTU ID"])
def test_text_that_was_edited_in_a_spreadsheet(read, start):
    dataset = read(plain(f"# counts\n{start}\t101\t205", NUMBERS, "{0}\t{1}\t{2}"))
    assert_array_equal(dataset.values, COUNTS)
    assert (dataset.coordinates, dataset.warnings) == (("101", "205"), ())
