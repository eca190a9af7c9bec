"""A `Space` that is copied, or inherited by a forked child, while another thread uses it."""

import copy
import multiprocessing
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import magscale
from magscale.geometry.checks import negative_type

POINTS = np.random.default_rng(0).standard_normal((450, 3))
DISTANCES = cdist(POINTS, POINTS)
WEIGHTS = np.linalg.solve(np.exp(-2 * DISTANCES), np.ones(450))


def check(space):
    assert_allclose(magscale.weighting(space, 2, solver="iterative").weights, WEIGHTS, atol=1e-7)


@contextmanager
def paused(space, monkeypatch):
    """Another thread is in a call: with a matrix, midway through the test that overwrites it."""
    arrived, released = threading.Event(), threading.Event()
    factorise = negative_type.cholesky_in_place

    def pause(*_):
        if not arrived.is_set():
            arrived.set()
            released.wait()

    monkeypatch.setattr(negative_type, "cholesky_in_place", lambda m: pause() or factorise(m))
    with ThreadPoolExecutor(1) as pool:
        call = pool.submit(magscale.weighting, space, 2, solver="iterative", progress=pause)
        try:
            assert arrived.wait(60)
            yield
        finally:
            released.set()
        assert_allclose(call.result().weights, WEIGHTS, atol=1e-7)


@pytest.fixture(params=["euclidean", "precomputed"])
def space(request):
    data = POINTS if request.param == "euclidean" else DISTANCES
    return magscale.Space(data, metric=request.param)


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_a_forked_child_can_use_it(space, monkeypatch):
    child = multiprocessing.get_context("fork").Process(target=check, args=[space])
    with paused(space, monkeypatch):
        child.start()
        child.join(60)
        child.kill()
    assert child.exitcode == 0


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_deep_copy_is_whole_and_waits_for_nothing(space, duplicate, monkeypatch):
    with paused(space, monkeypatch):
        check(duplicate(space))


@pytest.mark.parametrize("duplicate", [copy.copy, magscale.Space])
def test_a_shallow_copy_takes_turns_with_it(space, duplicate, monkeypatch):
    twin = duplicate(space)
    with paused(space, monkeypatch):
        assert not twin._finite.caches.lock.acquire(blocking=False)
    check(twin)


def test_a_matrix_may_be_unpickled_into_read_only_memory():
    buffers, space = [], magscale.Space(DISTANCES, metric="precomputed")
    stream = pickle.dumps(space, protocol=5, buffer_callback=buffers.append)
    check(pickle.loads(stream, buffers=[bytes(buffer.raw()) for buffer in buffers]))


@pytest.mark.parametrize("columns", [8, 70])
def test_an_earlier_budget_changes_no_bit(columns):
    points = np.random.default_rng(1).standard_normal((600, columns))
    points[:60] = points[60:120] + 0.05 * points[120:180]
    space = magscale.Space(points)
    for memory in ("1G", 0, "600K", "1G", 0):
        kept, fresh = (
            magscale.weighting(data, 0.1, solver="iterative", memory=memory)
            for data in (space, points)
        )
        assert_array_equal(kept.weights, fresh.weights)


def test_novelty_does_not_keep_a_weighting_from_another_budget():
    space, new = magscale.Space(POINTS), POINTS[:9] + 0.1
    for memory in ("1G", 0):  # the first is factorised, and the second iterated
        kept, fresh = (magscale.novelty(data, new, 2, memory=memory) for data in (space, POINTS))
        assert_array_equal(kept, fresh)
