"""Each release's calls give the same values, and its pickles and checkpoints open."""

import copy
import copyreg
import dataclasses
import inspect
import pickle
import pickletools
import shutil
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from compatibility.comparing import assert_holds
from compatibility.conftest import of_each_release
from compatibility.observing import evaluate, observe
from scipy.spatial.distance import cdist

import magscale
from magscale.geometry import FiniteSpace

CLASSES = [name for name in magscale.__all__ if inspect.isclass(getattr(magscale, name))]

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
of_each_expression = of_each_release("objects.jsonl", list, lambda case: case["expression"])


@cache
def pickles(release):
    return pickle.loads((release / "objects.pickle").read_bytes())


def modules_named(stored):
    texts = (text for _, text, _ in pickletools.genops(stored) if isinstance(text, str))
    return {text for text in texts if text.startswith("magscale")}


@of_each_expression
def test_a_call_gives_what_it_gave_and_its_pickle_names_no_inner_module(release, case):
    if "networkx" in case["expression"]:
        pytest.importorskip("networkx")
    value = evaluate(case["expression"], np.load(release / "points.npy"))
    assert_holds(observe(value), case["seen"])
    stored = pickle.dumps(value)
    assert modules_named(stored) <= {"magscale", "magscale.sklearn"}
    assert_holds(observe(pickle.loads(stored)), case["seen"])


@of_each_expression
def test_an_old_pickle_answers_as_it_did(release, case):
    value = pickle.loads(pickles(release)[case["expression"]])
    assert_holds(observe(value), case["seen"])
    if (name := type(value).__name__) in CLASSES:
        assert type(value) is getattr(magscale, name)
        assert name in repr(value)
    if dataclasses.is_dataclass(value):
        assert [f.name for f in dataclasses.fields(value) if not hasattr(value, f.name)] == []
    assert modules_named(pickle.dumps(value)) <= {"magscale", "magscale.sklearn"}
    assert_holds(observe(copy.deepcopy(value)), case["seen"])


@pytest.mark.slow
def test_old_pickles_open_in_a_program_that_has_imported_nothing(release):
    program = "import pickle, sys; [*map(pickle.loads, pickle.load(sys.stdin.buffer).values())]"
    stored = (release / "objects.pickle").read_bytes()
    subprocess.run([sys.executable, "-c", program], input=stored, check=True)


def test_old_errors_have_todays_fields(release):
    error = pickle.loads(pickles(release)["InputError('X is empty.')"])
    assert (str(error), error.describe("a.csv")) == ("X is empty.", "X is empty.")
    assert (error.kind, error.row, error.dataset) == ("input", None, None)


@pytest.mark.parametrize("solver", ["dense", "iterative"])
def test_an_interrupted_search_resumes(release, tmp_path, solver):
    points, steps = np.load(release / "points.npy"), []
    path = shutil.copy(release / f"{solver}.checkpoint", tmp_path)
    result = magscale.cutoff(points, solver=solver, checkpoint=path, progress=steps.append)
    assert len(result.stats.trace) > len(steps) > 0
    finished = pickle.loads(pickles(release)["cutoff(POINTS)"])
    assert result.scale == pytest.approx(finished.scale, rel=1e-8)
    np.testing.assert_allclose(result.weights, finished.weights, atol=1e-8)
    similarity = np.exp(-finished.scale * cdist(points, points))
    np.testing.assert_allclose(similarity @ finished.weights, 1, atol=1e-10)


def test_every_kind_of_space_has_a_name_in_pickles():
    def kinds(cls):
        return {cls}.union(*map(kinds, cls.__subclasses__()))

    concrete = {cls for cls in kinds(FiniteSpace) if not inspect.isabstract(cls)}
    assert concrete <= copyreg.dispatch_table.keys()


@pytest.mark.parametrize("name", CLASSES)
def test_a_public_class_pickles_under_the_name_magscale(name):
    assert getattr(magscale, name).__module__ == "magscale"


@pytest.mark.parametrize("metric", ["dice", "rogerstanimoto", "russellrao", "sokalsneath", "yule"])
def test_a_space_pickles_under_a_metric_whose_formula_has_no_name(metric):
    space = magscale.Space([[1, 0, 1, 0], [0, 1, 1, 0], [1, 1, 0, 0]], metric=metric)
    assert_holds(observe(pickle.loads(pickle.dumps(space))), observe(space))
