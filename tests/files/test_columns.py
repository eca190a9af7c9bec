"""Which columns become coordinates, and which labels."""

import numpy as np
import pandas as pd
import pytest
from files.conftest import shown

TABLE = 'name,a,b,pc1,pc2,"c, d"\np,1.5,2.5,3.5,4.5,5.5\nq,6.5,7.5,8.5,9.5,0.5\n'


@pytest.mark.parametrize(
    ("options", "coordinates", "labels"),
    [
        ({}, ("a", "b", "pc1", "pc2", "c, d"), ["name"]),
        ({"columns": ("b,a",)}, ("b", "a"), ["name"]),
        ({"columns": ("c, d", "a")}, ("c, d", "a"), ["name"]),
        ({"columns": ("2-3", "5")}, ("a", "b", "pc2"), ["name"]),
        ({"columns": ("pc*",), "id": ("a",)}, ("pc1", "pc2"), ["name", "a"]),
        ({"columns": ("2-4",), "exclude": ("b",)}, ("a", "pc1"), ["name"]),
        ({"exclude": ("name, pc*",)}, ("a", "b", "c, d"), []),
        ({"id": ("a", "b")}, ("pc1", "pc2", "c, d"), ["name", "a", "b"]),
    ],
)
@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
def test_choice_of_columns(read, tmp_path, name, options, coordinates, labels):
    (tmp_path / "a.csv").write_text(TABLE)
    frame = pd.read_csv(tmp_path / "a.csv")
    dataset = read(TABLE if name == "a.csv" else frame.to_parquet, name, **options)
    assert dataset.coordinates == coordinates
    assert np.array_equal(dataset.values, frame[list(coordinates)])
    assert list(dataset.labels) == labels


def test_columns_of_an_array_by_position(read):
    array = np.arange(8.0).reshape(2, 4)
    dataset = read(lambda path: np.save(path, array), "a.npy", id=("1",), exclude=("3",))
    assert dataset.values.tolist() == [[1, 3], [5, 7]]
    assert dataset.labels["column_1"].to_pylist() == [0, 4]


def test_numeric_names_come_before_positions(read):
    text = ",0,1,2,3\n0,0.5,1.5,2.5,3.5\n1,4.5,5.5,6.5,7.5\n"
    assert read(text, columns=("1",)).values[0].tolist() == [1.5]
    assert read(text, columns=("1-3",)).values[0].tolist() == [1.5, 2.5, 3.5]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": ("A",)}, "The columns are 'name', 'a'"),
        ({"exclude": ("7",)}, "--exclude names '7'"),
        ({"id": ("0",)}, "count from 1"),
        ({"columns": ("name",)}, "line 2, column 1 ('name'): 'p' is not a number"),
        ({"columns": ("a",), "exclude": ("a",)}, "leave none"),
        ({"exclude": ("2-6",)}, "no column of numbers"),
        ({"abundance": "pc*"}, "one column"),
        ({"item": "a"}, "--item"),
    ],
)
def test_bad_choice(refusal, options, cause):
    assert cause in refusal(TABLE, **options)


def test_repeated_names(read, refusal):
    text = "n,n,x,x\na,b,1.5,2.5\nc,d,3.5,4.5\n"
    assert list(read(text).labels) == ["n", "n_2"]
    assert "position" in refusal(text, columns=("x",))


def test_ids_keep_their_spelling(read):
    assert read("k,x\n007,1.5\n1e3,2\n", id=("k",)).labels["k"].to_pylist() == ["007", "1e3"]


def test_label_cannot_displace_a_result(read):
    table = read("weight,x\nlight,1.5\n").result_table({"weight": np.ones(1)})
    assert table.to_pydict() == {"input_weight": ["light"], "weight": [1.0]}


@pytest.mark.parametrize(
    ("name", "values", "role"),
    [
        ("a", range(12), "an id"),
        ("a", [907, 13, 555, 42, 77, 1001, 8, 64, 300, 21, 5, 99], "an id"),
        ("sample_id", [4] * 6 + [9] * 6, "an id"),
        ("a", [0, 1, 2] * 4, "a class"),
        ("target", range(0, 24, 2), "a class"),
    ],
)
def test_id_or_class_is_warned_about_until_settled(read, name, values, role):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 2)), columns=["x", "y"])
    text = frame.assign(**{name: values}).to_csv(index=False)
    dataset = read(text)
    assert dataset.coordinates == ("x", "y", name)
    assert f"('{name}') looks like {role}" in shown(dataset.warnings[0])
    for option in "id", "exclude", "columns":
        assert read(text, **{option: (name,)}).warnings == ()


def test_grid_of_whole_numbers_is_not_suspected(read):
    grid = "x,y\n" + "".join(f"{x},{y}\n" for x in range(4) for y in range(4))
    assert read(grid).warnings == ()


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("x,c\n1.5,a\n2.5,b\n3.5,7\n", "read as labels"),
        ("x,c\n1.5,3.5 kg\n2.5,4 kg\n", "read as labels"),
        ("x,c\n1.5,\n2.5,\n", "is empty"),
        (",x\n0.5,1.5\n0.7,2.5\n", "read as an index"),
    ],
)
def test_doubtful_column_is_left_out_with_a_warning(read, text, remark):
    dataset = read(text)
    assert dataset.coordinates == ("x",)
    assert remark in shown(dataset.warnings[0])


def test_dates_and_flags_are_labels(read):
    dataset = read("d,e,t,b,x\n2024-01-02,01.02.2024,10:30,True,1.5\n,1/2/24,9:00,False,2\n")
    assert (dataset.coordinates, dataset.warnings) == (("x",), ())


def test_column_that_starts_as_text_is_judged_whole(refusal):
    text = "x,y\n" + "1.5,not yet measured at all\n" * 20_000 + "1.5,2.5\n" * 21_000
    assert "line 2, column 2 ('y')" in refusal(text)


def test_abundance(read, refusal):
    dataset = read("x,n\n1.5,3\n2.5,\n3.5,0\n", abundance="n", drop_missing=True)
    assert (dataset.values.tolist(), dataset.abundance.tolist()) == ([[1.5], [3.5]], [3, 0])
    assert "line 3, column 2 ('n')" in refusal("x,n\n1.5,3\n2.5,-1\n", abundance="n")
    assert "line 3, column 2 ('n')" in refusal("x,n\n1.5,3\n2.5,\n", abundance="n")


@pytest.mark.parametrize("form", ["csv", "parquet", "excel"])
def test_truth_values_are_labels_with_a_warning(read, form):
    frame = pd.get_dummies(pd.DataFrame({"x": [0.5, 1.5, 4.5], "kind": list("aba")}))
    name = "a.xlsx" if form == "excel" else f"a.{form}"

    def save(path):
        getattr(frame, f"to_{form}")(path, index=False)

    dataset = read(save, name)
    assert dataset.coordinates == ("x",)
    (warning,) = dataset.warnings
    assert "'kind_a', 'kind_b' were read as labels" in shown(warning)
    assert not read(save, name, id=("kind*",)).warnings


def test_index_is_never_the_only_coordinate(read, refusal):
    frame = pd.DataFrame({"text": list("abc"), "vector": ["<1 2>x", "<3 4>x", "<5 6>x"]})
    for saved in frame, frame[["text"]], frame.set_axis([7, 2, 9]):
        assert "row names are in column 1" in refusal(saved.to_csv())
    assert read(frame.to_csv(), columns=("1",)).values.tolist() == [[0], [1], [2]]
    for header in True, False:
        assert "looks like an id" in shown(
            read(frame.to_csv(index_label="n", header=header)).warnings[-1]
        )


def test_constant_columns_are_named_and_counts_are_not(read):
    counts = np.random.default_rng(0).integers(0, 500, (6, 5))
    frame = pd.DataFrame(counts, columns=list("abcde")).assign(cutoff=0.03, taxa=5, absent=0)
    (warning,) = read(frame.to_csv()).warnings
    assert "constant columns were used as coordinates: 'cutoff', 'taxa'. " in shown(warning)
    assert read(frame.to_csv(), exclude=("cutoff,taxa",)).warnings == ()
    assert read(frame.assign(cutoff=np.arange(6) / 7, taxa=0).to_csv()).warnings == ()
