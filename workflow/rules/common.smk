# The files of the run, and the functions that the rules share.

import json
import re
from functools import cache

from magscale.io.reading.shards import find_shards
from magscale.pipeline.plan.layout import ANSWER_FOLDERS
from magscale.pipeline.plan.programs import DEFAULT_SOLVER
from magscale.pipeline.store.folder import KEY_PATTERN, REMOTE
from magscale.questions import COMPARE, CUTOFF

PYTHON = sys.executable

RESULTS = WORKLOAD.results
POINTS = RESULTS.points("{dataset}")
ROWS = RESULTS.path("datasets/{dataset}/rows.parquet")
WEIGHTS = RESULTS.path("weights/{dataset}/{solver}.parquet")
TRACE = RESULTS.path("traces/{dataset}/{solver}.parquet")
CHECK = RESULTS.path("checks/{dataset}.parquet")
ANSWER = RESULTS.path("{question}/{dataset}.parquet")
COMPARISON = RESULTS.path("comparison.parquet")
METRICS = RESULTS.path("metrics.parquet")
QUESTIONS_TABLE = RESULTS.path("questions.parquet")
PAGE = RESULTS.path("report.html")
SUMMARY = RESULTS.path("summary.txt")
# For the jobs that publish. A folder in a remote storage has no path.
ROOT_WORD = str(ROOT or REMOTE)


def one_of(words):
    """A wildcard constraint that admits these words alone."""
    return "|".join(map(re.escape, words)) or "(?!)"


@cache
def name_of(path):
    """The part of a path below the results folder."""
    return str(Path(path).relative_to(RESULTS.root))


@cache
def stored(path):
    """The pattern of the file in the store from which `path` is published."""
    return RESULTS.path(f"store/{{key}}/{name_of(path)}")


def log_file(name):
    return RESULTS.path(f"logs/{name}.{{key}}.log")


def cutoff_files(pattern, datasets=WORKLOAD.entries):
    """`pattern` for each of the data sets' solvers."""
    return [
        pattern.format(dataset=dataset, solver=solver)
        for dataset in datasets
        for solver in WORKLOAD.solvers(dataset)
    ]


def answer_files():
    """The tables of every job but the cutoff searches."""
    files = [
        ANSWER.format(question=question, dataset=dataset)
        for question in ANSWER_FOLDERS
        for dataset in WORKLOAD.asking(question)
    ]
    return [*files, COMPARISON] if WORKLOAD.compared else files


def job_of(wildcards):
    """The question, data sets and solver of a job of solve.smk."""
    if "dataset" not in wildcards.keys():
        return COMPARE, WORKLOAD.compared, DEFAULT_SOLVER
    question, datasets = WORKLOAD.asked(wildcards.get("question", CUTOFF.key), wildcards["dataset"])
    return question, datasets, wildcards.get("solver", DEFAULT_SOLVER)


def stored_points(dataset):
    """The file in which to look up a data set's size."""
    path = in_store(POINTS, dataset_key, {"dataset": dataset})
    return str((ROOT or LOCAL_ROOT) / name_of(path))


def files_of(path):
    shards = find_shards(path)
    return shards.paths if shards else [Path(path)]


def dataset_mem_mb(wildcards):
    """Enough for Python and a few copies of a data set's points."""
    source = WORKLOAD.entries[wildcards.dataset].source
    if "input" in source:
        size = sum(file.stat().st_size for file in files_of(source["input"]))
        return 1000 + 20 * size // 10**6
    size = WORKLOAD.size(wildcards.dataset, stored_points(wildcards.dataset))
    return 1000 + 48 * size.n * size.dimension // 10**6
