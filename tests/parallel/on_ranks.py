"""Run under mpirun by test_mpi.py: `on_ranks.py FOLDER`. Each rank pickles what it got."""

import os
import pickle
import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
from mpi4py import MPI
from reference import collinear, gaussian, native_rows

import magscale
from magscale import _native
from magscale.operators import cuda
from magscale.operators.far_field.tree import Tree
from magscale.operators.tiles import Tiles
from magscale.preconditioners.vecchia_factor import Factors

FOLDER, WORLD = Path(sys.argv[1]), MPI.COMM_WORLD
LAST = WORLD.size - 1
POINTS = gaussian(901, 3)
outcomes = {}


def record(name, question, *arguments, **options):
    try:
        outcomes[name] = question(*arguments, **{"comm": WORLD, **options})
    except BaseException as error:
        outcomes[name] = error


def record_with_fault(name, rank, owner, method, error):
    def fail(*arguments):
        raise error

    with patch.object(owner, method, fail if WORLD.rank == rank else getattr(owner, method)):
        record(name, magscale.cutoff, POINTS)


def stop_at_third(step):
    steps.append(step)
    if len(steps) == 3:
        raise KeyboardInterrupt


record("bad input", magscale.cutoff, np.full((5, 2), np.nan) if WORLD.rank == 0 else POINTS)
record("bad comm", magscale.cutoff, POINTS, comm="world")
record_with_fault("no memory", LAST, Tiles, "__init__", MemoryError("no room"))
record_with_fault("bug", LAST, Factors, "apply", ZeroDivisionError("oops"))
record_with_fault("leader's bug", 0, Tiles, "multiply", ZeroDivisionError("oops"))

steps = []
checkpoint = FOLDER / f"checkpoint{WORLD.rank}"
record("stopped", magscale.cutoff, POINTS, checkpoint=checkpoint, progress=stop_at_third)
record("resumed", magscale.cutoff, POINTS, checkpoint=checkpoint)
outcomes["steps"] = steps

record("odd", magscale.cutoff, POINTS)
record("again", magscale.cutoff, POINTS if WORLD.rank == 0 else None)
record("collinear", magscale.cutoff, collinear(1000))
record("wide", magscale.cutoff, gaussian(777, 30), metric="cityblock")
record("tiny", magscale.weighting, POINTS[:2], 1.0, solver="iterative")
record("dense", magscale.weighting, POINTS[:50], 1.0)
record("compare", magscale.compare, [POINTS[:451], POINTS[450:]], [0.01, 2.0])
record("peel", magscale.max_diversity, POINTS, 0.0)
record("spread", magscale.spread, POINTS, [0.1, 1.0, 40.0])
for metric, (rows, _) in native_rows().items():
    record(metric, magscale.magnitude_function, rows, [0.5, 5], metric=metric, solver="iterative")
with patch.object(Tree, "multiply", autospec=True, side_effect=Tree.multiply) as far_products:
    record("far field", magscale.weighting, gaussian(21_000, 2), 1.0)
outcomes["far products"] = far_products.call_count
space = magscale.Space(POINTS)
record("space", magscale.cutoff, space)
record("space again", magscale.cutoff, space)
outcomes["space alone"] = magscale.cutoff(space)
record("split", magscale.weighting, POINTS, 1.0 + WORLD.rank % 2, comm=WORLD.Split(WORLD.rank % 2))

opened = outcomes["opened"] = set()
with patch.object(cuda, "open_device", lambda n=0: opened.add(n) or _native.emulated_device()):
    record("cuda", magscale.cutoff, POINTS[:401], device="cuda")

if WORLD.rank == LAST:
    os.environ["MAGSCALE_SIMD"] = "baseline"
record("unlike", magscale.cutoff, POINTS, threads=1 + WORLD.rank)

(FOLDER / f"outcomes{WORLD.rank}").write_bytes(pickle.dumps(outcomes))
