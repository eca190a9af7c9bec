"""Lists of edges and multigraphs, against NetworkX and dense SciPy."""

import gzip
import json
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from files.conftest import shown
from numpy.testing import assert_allclose

import magscale
from magscale.cli import main
from magscale.frontend.reading import reading_for
from magscale.pipeline.run.datasets import import_dataset, load_dataset, store_dataset

FIELD = Path(__file__).parent / "field"
LENGTHS, CONDUCTANCES = reading_for("shortest_path"), reading_for("resistance")
NAMED = {("a", "b"): 2, ("b", "c"): 0.5}
NUMBERED = {("3", "10"): 2, ("10", "700"): 0.5}


def edges_of(dataset):
    nodes, matrix = dataset.labels["node"].to_pylist(), dataset.values.toarray()
    assert (matrix == matrix.T).all()
    return {(nodes[i], nodes[j]): matrix[i, j] for i, j in np.argwhere(np.triu(matrix))}


def plain(edges):
    return dict.fromkeys(edges, 1)


def said(dataset):
    return " ".join(map(shown, dataset.warnings))


def test_the_command_labels_the_nodes(tmp_path, capsys):
    flags = ["--metric", "shortest_path", "--scale", "1", "--json", "-o", str(tmp_path / "w.csv")]
    assert main(["weighting", str(FIELD / "edges.tsv"), *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["magnitude"], report["warnings"]) == (pytest.approx(2.468629976), [])
    assert pd.read_csv(tmp_path / "w.csv").node.tolist() == ["ash", "birch", "cedar", "elm"]


def test_the_workflow_stores_the_graph(tmp_path):
    (file := tmp_path / "edges.txt").write_text("a b 2\na b 3\nb c 0.5\n")
    recipe = {"name": "edges", "input": str(file), "reading": LENGTHS}
    store_dataset(import_dataset(recipe), recipe, tmp_path / "points.npy")
    assert edges_of(load_dataset(tmp_path / "points.npy")[0]) == NAMED


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("a b\nb c\n", plain(NAMED)),
        ("a b 2\n", {("a", "b"): 2}),
        ("a,b,2\nb,c,0.5", NAMED),
        ("a;b;2\nb;c;0,5\n", NAMED),
        ("a b 2,0\nb c 0,5\n", NAMED),
        ("x,y,km\na,b,2\nb,c,0.5\n", NAMED),
        ("Node 1,Node 2\na,b\nb,c\n", plain(NAMED)),
        ("weight,target,source\n2,b,a\n0.5,c,b\n", NAMED),
        (",source,target,weight\n0,a,b,2\n1,b,c,0.5\n", NAMED),
        (",0,1\n0,a,b\n1,b,c\n", plain(NAMED)),
        ("0,1\na,b\nb,c\n", plain(NAMED)),
        ('"from" "to" "weight"\n"1" "a" "b" 2\n"2" "b" "c" 0.5\n', NAMED),
        ("Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,2\nb,c,Undirected,1,,0.5\n", NAMED),
        ("Source,Target,Type,Id\na,b,Undirected,0\nb,c,Undirected,1\n", plain(NAMED)),
        ("a b {'weight': 2}\nb c {'color': 'red, dark', 'weight': np.float64(0.5)}\n", NAMED),
        ("a b {}\nb c {'weight': 0.5}\n", NAMED | {("a", "b"): 1}),
        ("a,b,{}\nb,c,{}\n", plain(NAMED)),
        ("node1 node2\nnode3 node4\n", {("node1", "node2"): 1, ("node3", "node4"): 1}),
        ("source target 2\ntarget c 1\n", {("source", "target"): 2, ("target", "c"): 1}),
        ("(0, 0) (0, 1) {}\n", {("(0, 0)", "(0, 1)"): 1}),
        ("10 700 0.5\n3\t10  2\n", None),
        ("# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n10\t700\n3\t10\n", plain(NUMBERED)),
        ("% sym posweighted\n% 2 3 3\n3 10 2 99\n10 700 .5 98\n", NUMBERED),
        ("% bip unweighted\n1 1 \n2 1 \n", {("left 1", "right 1"): 1, ("right 1", "left 2"): 1}),
        ("from,to\n3,10\n10,700\n", plain(NUMBERED)),
        ("from,to\n3.0,10\n1.000e+01,700\n", plain(NUMBERED)),
        ("from,to\n007,7\n7,1.10\n", {("007", "7"): 1, ("7", "1.10"): 1}),
        ("New York\tNA\nNA\tarea 51\n", {("New York", "NA"): 1, ("NA", "area 51"): 1}),
        ("a b 2\nb a 2\nb c 0.5\nc b 0.5\nc c 3\n", NAMED | {("c", "c"): 3}),
    ],
)
def test_forms(read, text, edges):
    for metric in LENGTHS, CONDUCTANCES:
        dataset = read(text, **metric)
        assert edges_of(dataset) == (edges or NUMBERED)
        assert said(dataset) == "" or edges is None or text == "a b 2\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("top", ["from\tto\tweight\r\n", "% sym positive\r\n% 2 3 3\r\n", ""])
def test_encodings(read, encoding, top):
    content = gzip.compress(f"{top}é\tb\t2\r\nb\tc\t1\r\n".encode(encoding))
    assert edges_of(read(content, **LENGTHS)) == {("é", "b"): 2, ("b", "c"): 1}


@pytest.mark.parametrize("form", ["parquet", "feather", "xlsx", "bare xlsx", "npy", "records"])
def test_other_table_formats(read, form):
    frame = pd.DataFrame({"source": [*"abcde"], "target": [*"bcdef"]})
    if form in ("npy", "records"):
        frame = frame.map(ord)
    save = {
        "parquet": frame.to_parquet,
        "feather": frame.to_feather,
        "xlsx": frame.to_excel,
        "bare xlsx": lambda path: frame.to_excel(path, header=False, index=False),
        "npy": lambda path: np.save(path, frame.to_numpy(float)),
        "records": lambda path: np.save(path, frame.to_records(index=False)),
    }[form]
    dataset = read(save, "edges.xlsx" if "xlsx" in form else "edges.npy", **LENGTHS)
    assert edges_of(dataset) == plain(map(tuple, frame.to_numpy().astype(str)))
    assert said(dataset) == ""


@pytest.mark.parametrize("header", [["source", "target", "weight"], ["x", "y", "z"]])
def test_shards_and_json_lines(read, header):
    frame = pd.DataFrame([["a", "b", 2.0], ["b", "c", 0.5]], columns=header)

    def shards(folder):
        folder.mkdir()
        for at in range(2):
            frame[at : at + 1].to_parquet(folder / f"{at}.parquet", index=False)

    assert edges_of(read(shards, "shards", **LENGTHS)) == NAMED
    assert edges_of(read(frame.to_json(orient="records", lines=True), **LENGTHS)) == NAMED


def test_columns_choose(read, refusal):
    text = "from,to,km,year\na,b,2,1990\nb,c,0.5,1991\n"
    assert "each of 'km', 'year' could" in refusal(text, **LENGTHS)
    for columns in ("km",), ("from,to,km",), ("1-3",):
        assert edges_of(read(text, columns=columns, **LENGTHS)) == NAMED
    assert edges_of(read(text, columns=("from", "to"), **LENGTHS)) == plain(NAMED)
    assert "'year' was read as" in said(read(text, exclude=("km",), **LENGTHS))
    bare = "7 a b 2\n8 b c 0.5\n9 a b 2\n"
    assert "--columns" in refusal(bare, **LENGTHS)
    assert edges_of(read(bare, columns=("2-4",), **LENGTHS)) == NAMED


@pytest.mark.parametrize(
    ("text", "metric", "warning"),
    [
        ("gene,partner\na,b\nb,c\n", LENGTHS, "--header makes it the header"),
        ("5 4\n1 2\n2 3\n3 4\n4 5\n", LENGTHS, "counts the nodes and the edges"),
        ("from,to,length\na,b,2\n", CONDUCTANCES, "read as strengths"),
        ("from,to,similarity\na,b,2\n", LENGTHS, "read as lengths"),
        ("a b 1\nb a 2\n", LENGTHS, "the shorter counts"),
        ("a b 1\nb a 1\nb c 1\n", CONDUCTANCES, "equal numbers count once"),
        ("% asym unweighted\n1 2\n", LENGTHS, "read as undirected"),
        ("Source,Target,Type\na,b,Directed\n", LENGTHS, "read as undirected"),
        ("# Nodes: 3 Edges: 1\n1 2\n", LENGTHS, "announces 3 nodes"),
        ("a b\n#tag a\nb c\n", LENGTHS, "skipped as a comment"),
        ("1 2 1\n2 3 1\n3 1 4\n", LENGTHS, "read as a list of edges"),
    ],
)
def test_a_choice_is_told(read, text, metric, warning):
    assert warning in said(read(text, **metric))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a b 1\nb c -1\n", "line 2, column 3: the edge has -1"),
        ("from to cost\na b 0\n", "line 2, column 3 ('cost'): the edge has 0"),
        ("a,b,1\nb,c,far\nc,d,1\n", "line 2, column 3: 'far' is not a number"),
        ("a,b,1\nb,c,1\nc,d,\n", "line 3, column 3: the value is missing"),
        ("a,b,1\n,c,1\n", "line 2, column 1: the value is missing"),
        ("a b 1\nb c 1\nc d", "line 3, column 3: the row has 2 cells"),
        ("a b {'weight': 1}\n" * 60 + "b c {'wei", "line 61: NetworkX's line"),
        ("a b {'weight': 1}\nb c {'weight':", "line 2: NetworkX's line"),
        ("% sym unweighted\n% 3 3 3\n1 2\n2 3\n", "announces 3 edges, and 2 follow"),
        ("source,target\n", "no edges"),
        ("0.5,1.5\n" * 6, "square matrix"),
    ],
    ids=range(11),
)
def test_faults(refusal, text, cause):
    assert cause in refusal(text, **LENGTHS)


def test_incomplete_edges_can_be_dropped(read):
    dataset = read("a,b,2\nb,c,0.5\nc,d,\n", drop_missing=True, **LENGTHS)
    assert edges_of(dataset) == NAMED
    assert "left out 1 of 3" in said(dataset)


@pytest.mark.parametrize(
    ("text", "matrix", "doubtful"),
    [
        ("0 1 1\n1 0 1\n1 1 0\n", 1 - np.eye(3), False),
        ("My graph\n0 1 1\n1 0 1\n1 1 0\n", 1 - np.eye(3), False),
        ("0,0,0\n1,0,0\n1,1,0\n", 1 - np.eye(3), False),
        ("a,0,2\nb,2,0\n", [[0, 2], [2, 0]], False),
        ("a,b\n1,2\n2,3\n", [[1, 2], [2, 3]], False),
        (",source,target\nsource,0,2\ntarget,2,0\n", [[0, 2], [2, 0]], False),
        ("source,target,sink\n0,1,1\n1,0,1\n1,1,0\n", 1 - np.eye(3), False),
        ("node1,node2,node3\n1,1,2\n1,1,1\n2,1,2\n", [[1, 1, 2], [1, 1, 1], [2, 1, 2]], False),
        ("s,source,target\n1,1,2\n1,1,1\n2,1,0\n", [[1, 1, 2], [1, 1, 1], [2, 1, 0]], False),
        ("1 2\n2 3\n", [[1, 2], [2, 3]], True),
        ("0 2\n2 0\n", [[0, 2], [2, 0]], True),
        ("1 2 3\n2 1 1\n3 1 2\n", [[1, 2, 3], [2, 1, 1], [3, 1, 2]], True),
    ],
)
def test_a_small_matrix_stays_one(read, text, matrix, doubtful):
    dataset = read(text, **LENGTHS)
    assert_allclose(dataset.values, matrix)
    assert ("could be a list of edges" in said(dataset)) == doubtful
    if doubtful:
        header = "source target" + " weight" * (len(matrix) == 3)
        assert "node" in read(f"{header}\n{text}", **LENGTHS).labels


LISTS = [
    "source,target,weight\n1,2,1\n2,3,1\n3,1,4\n",
    "a b 1\nb c 2\nc a 4\n",
    "% sym unweighted\n1 2\n2 3\n3 1\n",
    "# FromNodeId\tToNodeId\n1\t2\n2\t3\n1\t3\n",
    "1 2 {}\n2 3 {}\n3 1 {}\n",
]


@pytest.mark.parametrize("text", LISTS)
def test_edges_under_another_metric(read, refusal, text):
    assert "list of edges" in said(read(text))
    assert "list of edges" in refusal(text, precomputed=True)
    assert "list of edges" in refusal(text, **reading_for("similarity"))


def test_near_misses_are_not_edges(read):
    assert read("a,b,1\na,c,2\nb,c,3\n", precomputed=True).values.tolist() == [1, 2, 3]
    assert said(read("name,group,x\nann,red,0.5\nbob,red,1.5\ncy,blue,2\n")) == ""
    assert said(read("a,b\n0.5,1.5\n2.5,0.5\n")) == ""
    assert said(read(LISTS[0], columns=("source", "target"))) == ""


def multigraph(seed):
    rng = np.random.default_rng(seed)
    graph = nx.MultiGraph()
    for one, other in [*nx.path_graph(6).edges, *rng.integers(6, size=(20, 2)).tolist()]:
        graph.add_edge(one, other, weight=round(rng.uniform(0.1, 3), 3))
    return graph


def magnitude_of(graph, metric):
    if metric == "shortest_path":
        distances = nx.floyd_warshall_numpy(graph)
    else:
        inverse = np.linalg.pinv(nx.laplacian_matrix(graph).toarray(), rcond=1e-12)
        distances = inverse.diagonal()[:, None] + inverse.diagonal() - 2 * inverse
    return np.linalg.inv(np.exp(-distances)).sum()


@pytest.mark.parametrize("metric", ["shortest_path", "resistance"])
@pytest.mark.parametrize("seed", range(3))
def test_parallel_edges_in_files_and_after_the_librarys_hint(read, metric, seed):
    graph = multigraph(seed)
    listed = "".join(f"{i + 1} {j + 1} {w}\n" for i, j, w in graph.edges(data="weight"))
    banner = f"%%MatrixMarket matrix coordinate real symmetric\n6 6 {len(graph.edges)}\n"
    files = [
        lambda path: nx.write_edgelist(graph, path),
        lambda path: nx.write_weighted_edgelist(graph, path),
        lambda path: nx.to_pandas_edgelist(graph, edge_key="key").to_csv(path),
        banner + listed,
    ]
    forms = [read(file, **reading_for(metric)).values for file in files]
    with pytest.warns(RuntimeWarning, match="leaves out the weights") as caught:
        magscale.Space(graph, metric=metric)
    hint = str(caught[0].message).split("pass ")[1].split(". With")[0]
    forms.append(eval(hint, {"networkx": nx, "X": graph}))
    with warnings.catch_warnings(action="error"):
        for form in forms:
            magnitude = magscale.weighting(form, 1, metric=metric).magnitude
            assert magnitude == pytest.approx(magnitude_of(graph, metric), rel=1e-10)
