"""The runtimes that jobs ask of a scheduler, against the times that the docs record."""

from pathlib import Path

import pytest

from magscale import InputError
from magscale.pipeline.plan.layout import QUESTIONS
from magscale.pipeline.plan.programs import PROGRAMS, Size, cost_of, is_long, resources_for
from magscale.pipeline.run.job import Job

PERFORMANCE = (Path(__file__).parents[2] / "docs" / "performance.md").read_text(encoding="utf-8")
# The benchmarks' machine, and its default budget.
CORES, BUDGET = 2, 6 * 10**9
QUEUE_MINIMUM = 5


def published(name):
    """The rows of a table that the benchmarks write."""
    block = PERFORMANCE.split(f"<!-- {name} -->")[1].split("<!-- end -->")[0]
    lines = [line.strip("| ").split(" | ") for line in block.splitlines() if line.startswith("|")]
    return [dict(zip(lines[0], cells, strict=False)) for cells in lines[2:]]


def case(seconds, size, question="cutoff", solver="magscale", metric="euclidean", **arguments):
    memory, sizes = arguments.pop("memory", BUDGET), [size] * (2 if question == "novelty" else 1)
    job = Job(question, arguments, solver, metric, 1e-10, None, None)
    name = f"{question}-{solver}-{metric}-{size.n}x{size.dimension}-{seconds}s"
    return pytest.param(float(seconds), job, sizes, memory, id=name)


def work(label, *arguments, **options):
    (seconds,) = (row["seconds"] for row in published("work") if row["work"] == label)
    return case(seconds, *arguments, **options)


BITS = Size(20_000, 2048, binary=True)
DOCUMENTS = Size.of({"n": 20_000, "dimension": 50_000, "entries": 120 * 20_000})
CASES = [
    *(
        case(row["seconds"], Size(int(row["n"].replace(",", "")), int(row["m"])), memory=0)
        for row in published("gaussians")
    ),
    *(case(row["seconds"], Size(20_000, int(row["m"])), memory=0) for row in published("shapes")),
    *(
        case(
            max(float(cell) for name, cell in row.items() if name.startswith("t = ")),
            Size(int(row["n"].replace(",", "")), int(row["m"])),
            "weighting",
            scale=1,
        )
        for row in published("far sizes")
    ),
    case(
        published("far uses")[0]["seconds"], Size(10**5, 2), "magnitude_function", scales=range(30)
    ),
    case(
        published("far uses")[1]["seconds"],
        Size(234_908, 2),
        "weighting",
        metric="great_circle",
        scale=6,
    ),
    work("cutoff, 20,000 sentences", Size(20_000, 384)),
    work("cutoff, stored matrix, n = 4,000", Size(4000, 4000), metric="precomputed"),
    work("function, 5,000 sentences", Size(5000, 384), "magnitude_function"),
    work("function, 20,000 sentences", Size(20_000, 384), "magnitude_function"),
    work("function, 20,000 Gaussian points, m = 10", Size(20_000, 10), "magnitude_function"),
    work("function, 2,000 points, m = 10,000", Size(2000, 10_000), "magnitude_function"),
    work("weighting of those", Size(2000, 10_000), "weighting", scale=1),
    work(
        "weighting of those at a hundredth of the cutoff", Size(20_000, 10), "weighting", scale=0.04
    ),
    work(
        "`max_diversity`, 20,000 points in the unit square, t = 10",
        Size(20_000, 2),
        "max_diversity",
        scale=10,
    ),
    case(253, Size(10_000, 3), solver="strumpack"),  # 14 scales, of which 11 took 199 s
    # docs/paper.md
    case(1.4, Size(1000, 10), solver="scipy"),
    case(16, Size(3000, 100), solver="scipy"),
    case(296, Size(10_000, 10), solver="scipy"),
    # docs/metrics.md
    case(0.30, Size(4000, 2048, binary=True), "weighting", metric="jaccard", scale=1),
    case(3.2, BITS, metric="jaccard"),
    case(10.0, BITS, metric="jaccard", memory=0),
    case(3.8, BITS, metric="hamming"),
    case(6.9, Size(200_000, 2), metric="great_circle"),
    case(5.2, Size(200_000, 3)),
    case(11.8, DOCUMENTS, metric="chord"),
    case(10.8, DOCUMENTS, metric="cityblock"),
    # docs/novelty.md
    case(1.7, Size(30_000, 3), "novelty"),
    case(10.0, Size(30_000, 50), "novelty"),
    # docs/subsets.md
    case(2.44, Size(10_000, 2), "select", k=100),
    case(1.83, Size(1797, 64), "select", k=50),
    case(2.44, Size(20_000, 384), "select", k=200),
    case(23.6, Size(100_000, 384), "select", k=1000),
]


def test_the_published_tables_are_found():
    assert len(published("gaussians")) >= 20
    assert len(published("shapes")) >= 14


@pytest.mark.parametrize(("seconds", "job", "sizes", "memory"), CASES)
def test_an_estimate_is_from_one_to_ten_times_the_measured_time(seconds, job, sizes, memory):
    cost = cost_of(job, sizes, memory)
    assert seconds <= cost.seconds(CORES) <= 10 * seconds
    asked = resources_for(job.solver, Size.together(sizes), job.metric, CORES, cost).runtime
    assert 2 * seconds <= 60 * asked <= max(10 * seconds, 60 * QUEUE_MINIMUM)


# What no benchmark covers: Gaussian points, on one thread of the same machine and with no cache.
@pytest.mark.parametrize(
    ("seconds", "job", "sizes", "memory"),
    [
        case(133, Size(100_000, 4), memory=0),
        case(4.14, Size(50_000, 3), metric="cityblock", memory=0),
        case(4.59, Size(3000, 10), solver="dense", memory=0),
        case(27.0, Size(20_000, 3), "magnitude_function", memory=0),
        case(0.63, Size(20_000, 10), "diversity", scale=1, memory=0),
        case(0.85, Size(10_000, 10), "spread", scales=range(30), memory=0),
    ],
)
def test_so_is_an_estimate_for_one_thread(seconds, job, sizes, memory):
    assert seconds <= cost_of(job, sizes, memory).seconds(1) <= 10 * seconds


def minutes(workload, n, dimension, question="cutoff", solver="magscale", cores=16, **config):
    jobs = workload(
        datasets=[{"name": "a", "gaussian": {"n": n, "dimension": dimension}}], **config
    )
    return jobs.resources(question, {"a": "unstored.npy"}, solver, cores).runtime


def test_time_grows_linearly_only_in_few_dimensions(workload):
    assert minutes(workload, 10**6, 3) == QUEUE_MINIMUM
    assert minutes(workload, 10**7, 3) <= 15
    # docs/parallel.md expects 4.4 hours of 64 cores for these.
    assert 4.4 <= minutes(workload, 10**7, 10, cores=64) / 60 <= 44
    small = {"weighting": {"scale": 1e-3}}
    assert minutes(workload, 10**6, 3, "weighting", **small) == QUEUE_MINIMUM
    assert minutes(workload, 10**6, 3, "weighting", metric="cityblock", **small) > 100
    assert minutes(workload, 10**6, 4, "weighting", **small) > 100
    assert minutes(workload, 10**7, 3, "max_diversity", max_diversity=True) <= 15


def test_ranks_shorten_a_search_but_not_below_its_serial_part(workload):
    assert minutes(workload, 10**6, 100, ranks=8) < minutes(workload, 10**6, 100) / 4
    # docs/parallel.md expects 5.1 minutes on any number of nodes.
    assert 5.1 <= minutes(workload, 10**8, 3, ranks=1024) <= 51


def test_strumpack_gets_the_time_of_its_unfinished_benchmark(workload):
    # One scale took most of 199 s there, and a whole search has about 14.
    assert minutes(workload, 10_000, 10, solver="strumpack", cores=2) >= 14 * 199 / 60


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize(
    ("question", "solver"),
    [*((question, "magscale") for question in (*QUESTIONS, "compare"))]
    + [("cutoff", solver) for solver in PROGRAMS],
)
def test_every_question_and_solver_costs_more_on_more_points(question, solver, metric):
    job = Job(question, {"k": 10}, solver, metric, 1e-10, None, None)
    one, few, many = (cost_of(job, [Size(n, 5)] * 2, 0).seconds(2) for n in (1, 10**3, 10**5))
    assert 0 < one <= few < many


def test_a_curve_costs_by_its_scales_and_a_limit_bounds_the_time(workload):
    short, long = (
        minutes(workload, 10**5, 10, "spread", spread={"scales": list(range(count))})
        for count in (3, 300)
    )
    assert short < long
    assert minutes(workload, 10**7, 10, limits={"magscale": {"max_seconds": 3600}}) == 62
    assert minutes(workload, 10**7, 10, limits={"magscale": {"max_points": 9}}) == QUEUE_MINIMUM


def test_a_search_keeps_checkpoints_even_if_it_is_expected_to_skip_most_pairs():
    assert is_long("magscale", Size(30_000, 3), "euclidean")
    assert not is_long("magscale", Size(2000, 10), "euclidean")


@pytest.mark.parametrize(
    ("cap", "expected"),
    [
        ({}, [50, 100, 200]),
        ({"max_runtime": 120}, [50, 100, 120]),
        ({"max_runtime": "1.5h"}, [50, 90, 90]),
        ({"max_runtime": "2m"}, [2, 2, 2]),
        ({"max_runtime": "1d"}, [50, 100, 200]),
    ],
)
def test_retries_double_the_runtime_up_to_the_cap_which_is_in_no_recipe(workload, cap, expected):
    plain, capped = (workload(datasets=[{"sklearn": "iris"}], **more) for more in ({}, cap))
    assert [capped.runtime(50, attempt) for attempt in (1, 2, 3)] == expected
    assert capped.settings == plain.settings
    assert capped.job_recipe("cutoff", ["iris"]) == plain.job_recipe("cutoff", ["iris"])
    assert capped.dataset_recipe("iris") == plain.dataset_recipe("iris")


@pytest.mark.parametrize("cap", [0, -5, 0.5, "soon", "04:00:00", "30s", float("inf"), True, None])
def test_a_cap_that_is_no_time_stops_the_run(workload, cap):
    with pytest.raises(InputError, match="max_runtime"):
        workload(datasets=[{"sklearn": "iris"}], max_runtime=cap)
