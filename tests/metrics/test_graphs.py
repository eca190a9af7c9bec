"""The three metrics of graphs, against NetworkX, their definitions and closed forms."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import cdist

import magscale
from magscale.geometry import build_space

GRAPH_METRICS = ["shortest_path", "resistance", "diffusion"]


def by_definition(adjacency, metric):
    if metric == "shortest_path":
        return nx.floyd_warshall_numpy(nx.from_numpy_array(adjacency))
    degrees = adjacency.sum(axis=1)
    laplacian = np.diag(degrees) - adjacency
    if metric == "resistance":
        inverse = np.linalg.pinv(laplacian, rcond=1e-12)
        return inverse.diagonal()[:, None] + inverse.diagonal() - 2 * inverse
    values, vectors = np.linalg.eigh(laplacian / np.sqrt(np.outer(degrees, degrees)))
    return cdist(vectors * values, vectors * values)


def weights_of(distances, scale):
    return np.linalg.solve(np.exp(-scale * distances), np.ones(len(distances)))


@pytest.mark.parametrize("metric", GRAPH_METRICS)
@pytest.mark.parametrize(("n", "degree"), [(20, 6), (200, 4)])
def test_weighted_graph_with_loops(n, degree, metric):
    rng = np.random.default_rng(n)
    upper = np.triu(nx.to_numpy_array(nx.connected_watts_strogatz_graph(n, degree, 0.3, seed=1)))
    upper = (upper + np.diag(rng.random(n) < 0.2)) * rng.uniform(0.1, 5, (n, n))
    adjacency = upper + upper.T
    for form in adjacency, sparse.csr_matrix(adjacency), sparse.coo_array(adjacency):
        space = build_space(form, metric)
        assert_allclose(space.distances * space.unit, by_definition(adjacency, metric), atol=1e-12)


@pytest.mark.parametrize("metric", GRAPH_METRICS)
def test_parts_are_solved_alone_and_nodes_are_labels(metric):
    parts = [nx.lollipop_graph(4, 3), nx.path_graph(2), nx.grid_2d_graph(2, 3)]
    graph = nx.union_all(parts, rename=("a", "b", "c"))
    graph.add_node("alone")
    result = magscale.weighting(graph, 1.5, metric=metric)
    expected = [weights_of(by_definition(nx.to_numpy_array(part), metric), 1.5) for part in parts]
    assert_allclose(result.weights, np.r_[*expected, 1], atol=1e-12)
    assert result.to_frame().index.tolist() == list(graph)
    assert magscale.magnitude_function(graph, [0], metric=metric).magnitudes[0] == 4
    counts = dict.fromkeys(reversed(list(graph)), 0) | {"alone": 1, "b0": 1}
    assert magscale.diversity(graph, counts, 1, 2, metric=metric) == pytest.approx(2)


@pytest.mark.parametrize("metric", ["shortest_path", "resistance"])
def test_a_tree_has_its_closed_form(metric):
    tree = nx.random_labeled_tree(150, seed=2)
    magnitude = magscale.weighting(tree, 0.7, metric=metric).magnitude
    assert magnitude == pytest.approx(1 + 149 * np.tanh(0.35), rel=1e-12)
    most = max(degree for _, degree in tree.degree)
    assert magscale.cutoff(tree, metric=metric).scale == pytest.approx(np.log(most - 1), rel=1e-8)


@pytest.mark.parametrize("metric", ["shortest_path", "resistance"])
@pytest.mark.parametrize("graph", [nx.path_graph(120), nx.cycle_graph(60)], ids=["path", "cycle"])
def test_no_weight_of_a_path_or_cycle_is_negative(graph, metric):
    assert magscale.cutoff(graph, metric=metric).scale == 0


def test_weights_of_a_networkx_graph_count_as_in_magnipy():
    graph = nx.karate_club_graph()
    for metric in GRAPH_METRICS[:2]:
        with pytest.warns(RuntimeWarning, match="leaves out the weights"):
            result = magscale.weighting(graph, 2, metric=metric)
        plain = by_definition(nx.to_numpy_array(graph, weight=None), metric)
        assert_allclose(result.weights, weights_of(plain, 2), atol=1e-12)
    weighted = by_definition(nx.to_numpy_array(graph), "diffusion")
    result = magscale.weighting(graph, 2, metric="diffusion")
    assert_allclose(result.weights, weights_of(weighted, 2), atol=1e-12)


@pytest.mark.parametrize(("metric", "distance"), [("shortest_path", 1), ("resistance", 1 / 2)])
def test_parallel_edges(metric, distance):
    result = magscale.weighting(nx.MultiGraph([(0, 1), (0, 1)]), 1, metric=metric)
    assert result.magnitude == pytest.approx(1 + np.tanh(distance / 2))


@pytest.mark.parametrize("metric", GRAPH_METRICS)
def test_graphs_without_edges(metric):
    assert magscale.cutoff(nx.empty_graph(3), metric=metric).weights.tolist() == [1, 1, 1]
    assert magscale.weighting([[1]], 1, metric=metric).weights.tolist() == [1]


WEAKLY_JOINED = np.diag([1, 1e-15, 1], 1) + np.diag([1, 1e-15, 1], -1)


@pytest.mark.parametrize(
    ("data", "metric", "message"),
    [
        (nx.DiGraph([(0, 1)]), "diffusion", "directed graph: row 0, column 1 is 1.0, but row 1"),
        ([[0, -1], [-1, 0]], "resistance", "negative weight, -1.0, in row 0, column 1"),
        ([[0, 1], [np.nan, 0]], "shortest_path", "NaN in row 1, column 0"),
        ([[0, 1], [1, 2], [2, 0]], "shortest_path", r"square adjacency.*\(3, 2\)"),
        (nx.Graph(), "resistance", "no nodes"),
        (nx.Graph([(0, 1, {"weight": "far"})]), "diffusion", "'far', which is not a number"),
        (nx.path_graph(3), "euclidean", "is a graph. Pass metric='shortest_path'"),
        (WEAKLY_JOINED, "resistance", "edges too weak"),
        (sparse.eye_array(10**6), "shortest_path", "1,000,000 nodes needs about"),
    ],
)
def test_unusable_graph(data, metric, message):
    with pytest.raises(magscale.InputError, match=message):
        magscale.cutoff(data, metric=metric)
