"""The runtimes that jobs ask of a scheduler."""

import pytest

from magscale import InputError
from magscale.pipeline.plan.programs import PROGRAMS
from magscale.pipeline.plan.resources import Size, is_long, resources_for
from magscale.pipeline.run.job import Job
from magscale.questions import CUTOFF, QUESTIONS

QUEUE_MINIMUM = 5


def minutes(workload, n, dimension, key="cutoff", solver="magscale", cores=16, **config):
    jobs = workload(
        datasets=[{"name": "a", "gaussian": {"n": n, "dimension": dimension}}], **config
    )
    return jobs.resources(jobs.asked(key, "a")[0], {"a": "unstored.npy"}, solver, cores).runtime


def test_time_grows_linearly_only_where_there_is_a_far_field(workload):
    def growth(dimension, **config):
        config |= {"weighting": {"scale": 1e-3}, "cores": 1}
        large, small = (minutes(workload, n, dimension, "weighting", **config) for n in (1e8, 1e7))
        return large / small

    assert growth(3) == pytest.approx(10, rel=0.05)
    assert growth(4) == pytest.approx(100, rel=0.05)
    assert growth(3, metric="cityblock") == pytest.approx(100, rel=0.05)


def test_ranks_shorten_a_search_but_not_below_its_serial_part(workload):
    assert minutes(workload, 10**6, 100, ranks=8) < minutes(workload, 10**6, 100) / 4
    assert minutes(workload, 10**8, 3, ranks=10**5) > 30


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize(
    ("question", "solver"),
    [*((question, "magscale") for question in QUESTIONS), *((CUTOFF, name) for name in PROGRAMS)],
)
def test_every_question_and_solver_asks_for_more_on_more_points(question, solver, metric):
    job = Job(question.key, {"k": 1000, "scale": 1}, solver, metric, 1e-10, None, None)
    one, many = (
        resources_for(question, job, [Size(n, 5)] * len(question.inputs), cores=2, memory=0)
        for n in (1, 10**6)
    )
    assert QUEUE_MINIMUM == one.runtime < many.runtime
    assert one.mem_mb < many.mem_mb


def test_a_curve_costs_by_its_scales_and_a_limit_bounds_the_time(workload):
    short, long = (
        minutes(workload, 10**5, 10, "spread", spread={"scales": list(range(count))})
        for count in (3, 300)
    )
    assert short < long
    assert minutes(workload, 10**7, 10, limits={"magscale": {"max_seconds": 3600}}) == 64
    assert minutes(workload, 10**7, 10, limits={"magscale": {"max_points": 9}}) == QUEUE_MINIMUM


def test_the_factor_of_a_large_subset_costs_no_more_in_many_dimensions(workload):
    narrow, wide = (minutes(workload, 10**5, m, "select", cores=2, select=10**4) for m in (4, 384))
    assert narrow < wide < 2 * narrow


def test_a_search_keeps_checkpoints_even_if_it_is_expected_to_skip_most_pairs():
    job = Job(CUTOFF.key, {}, "magscale", "euclidean", 1e-10, None, None)
    assert is_long(job, Size(30_000, 3))
    assert not is_long(job, Size(2000, 10))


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
    assert capped.job_recipe(CUTOFF, ["iris"]) == plain.job_recipe(CUTOFF, ["iris"])
    assert capped.dataset_recipe("iris") == plain.dataset_recipe("iris")


@pytest.mark.parametrize("cap", [0, -5, 0.5, "soon", "04:00:00", "30s", float("inf"), True, None])
def test_a_cap_that_is_no_time_stops_the_run(workload, cap):
    with pytest.raises(InputError, match="max_runtime"):
        workload(datasets=[{"sklearn": "iris"}], max_runtime=cap)
