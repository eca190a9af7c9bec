"""The solver `strumpack` in the workflow, from the host's executable."""

import os

import pytest

pytestmark = pytest.mark.cluster


def test_both_modes_fill_the_metrics(workflow, executable):
    points = {"gaussian": {"n": 301, "dimension": 3}}
    config = {
        "datasets": [
            {"name": "hss", **points, "strumpack": {"leaf_size": 40, "rel_tol": 1e-4}},
            {
                "name": "exact",
                **points,
                "strumpack": {"leaf_size": 40, "mode": "exact"},
                "ranks": 2,
            },
        ],
        "solvers": ["strumpack", "dense"],
    }
    path = {"PATH": f"{executable.parent}{os.pathsep}{os.environ['PATH']}"}
    workflow.run(config, "--cores", 2, env=path)
    hss, exact = (workflow.metrics()[mode, "strumpack"] for mode in ("hss", "exact"))
    assert (hss["method"], exact["method"], exact["ranks"]) == ("hss", "exact", 2)
    assert hss["residual"] == pytest.approx(hss["true_residual"], rel=1e-6)
    assert max(exact["scale_difference"], exact["weight_difference"]) <= 1e-8
    for column in ("hss_rank", "hss_memory_mb", "compress_seconds", "factor_seconds", "seconds"):
        assert min(hss[column], exact[column]) > 0
