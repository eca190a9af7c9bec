"""How the library behaves as part of a process: threads, signals, forks, imports and memory."""

import os
import subprocess
import sys
import textwrap
import threading

import numpy as np
import pytest

import magscale

POINTS = np.random.default_rng(0).standard_normal((600, 4))
ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")

# A product that would take many minutes, so that only an interruption ends it.
ENDLESS_PRODUCT = """
    import numpy as np
    from magscale import _native
    cloud = _native.Cloud(np.random.default_rng(0).random((2_000_000, 2)), "euclidean")
    ones, out = np.ones((1, 1, 2_000_000)), np.empty((1, 1, 1, 2_000_000))
    def multiply():
        cloud.multiply([1.0], ones, out, False, False, None, None, 3, (0, 1))
"""


def run(*parts):
    code = "".join(textwrap.dedent(part) for part in parts)
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_product_frees_the_gil_and_answers_ctrl_c():
    interrupt = """
        import os, signal, threading
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()  # needs the GIL
        try:
            multiply()
        except KeyboardInterrupt:
            print("interrupted")
    """
    assert run(ENDLESS_PRODUCT, interrupt) == "interrupted"


@pytest.mark.slow
@pytest.mark.usefixtures("every_core")
def test_a_forked_child_can_solve():
    forked = """
        import multiprocessing, numpy as np, magscale
        points = np.random.default_rng(0).standard_normal((900, 4))
        def solve(_):
            return magscale.cutoff(points, threads=2).scale
        first = solve(0)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(solve, range(2)) == [first, first])
    """
    assert run(forked) == "True"


@pytest.mark.slow
@pytest.mark.usefixtures("every_core")
def test_jobs_in_several_threads_agree_and_restore_the_blas():
    # threadpoolctl gives the limit to the first thread that sets it, so this needs a new process.
    threaded = """
        import numpy as np, magscale
        from concurrent.futures import ThreadPoolExecutor
        from threadpoolctl import threadpool_info
        points, before = np.random.default_rng(0).standard_normal((700, 3)), threadpool_info()
        with ThreadPoolExecutor(3) as pool:
            scales = set(pool.map(lambda _: magscale.cutoff(points).scale, range(6)))
        print(len(scales), threadpool_info() == before)
    """
    assert run(threaded) == "1 True"


def test_omp_num_threads_is_honoured(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1,4")
    assert magscale.weighting(POINTS, 1.0).stats.threads == 1
    assert magscale.weighting(POINTS, 1.0, threads=3).stats.threads == 3


@ON_LINUX
def test_cpu_affinity_is_honoured(monkeypatch, tmp_path):
    monkeypatch.setattr("magscale.machine.CGROUP_ROOT", tmp_path)  # which has no quota
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    allowed, used = os.sched_getaffinity(0), []

    def pinned():
        os.sched_setaffinity(0, {min(allowed)})  # of this thread alone
        used.append(magscale.weighting(POINTS, 1.0).stats.threads)

    thread = threading.Thread(target=pinned)
    thread.start()
    thread.join()
    assert used == [1]
    assert magscale.weighting(POINTS, 1.0).stats.threads == len(allowed)


@pytest.mark.slow
@ON_LINUX
def test_memory_is_linear_in_points_and_flat_in_threads():
    measure = """
        import re, numpy as np, magscale
        def peak():
            return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
        points = np.random.default_rng(0).random((100_000, 2))
        before = peak()
        magscale.weighting(points, 1000.0, threads=64)
        print((peak() - before) // len(points))
    """
    assert int(run(measure)) < 1500  # bytes a point; one vector for each thread would be 512 more


def test_progress_sees_every_step_and_a_bracket_around_the_answer():
    steps = []
    result = magscale.cutoff(POINTS, progress=steps.append)
    assert tuple(steps) == result.stats.trace
    assert all(step.lower <= result.scale <= step.upper for step in steps)
    assert (steps[-1].scale, steps[-1].residual) == (result.scale, result.residual)


def test_importing_answering_and_printing_load_numpy_and_scipy_at_most():
    answer = """
        import sys, magscale
        X = [[0], [1], [3]]
        str(magscale.compare([X])), str(magscale.max_diversity(X, 0))
        print(*{name.split(".")[0] for name in sys.modules})
    """
    heavy = {"pandas", "matplotlib", "snakemake", "pyarrow", "rich", "typer", "sklearn"}
    assert not {*heavy, "magscale_paper"} & set(run(answer).split())
