"""Put a cutoff job to the executable of native/strumpack, whose image holds no Python."""

import json
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np

from magscale.api.results import Step
from magscale.frontend.answer import Answer
from magscale.pipeline.run.job import Task
from magscale.pipeline.run.launch import Launch

PHASES = ("cluster", "compress", "lanczos", "factor", "solve", "check")
# Columns of metrics.parquet that only this solver fills, besides hss_rank.
OWN_NUMBERS = ("hss_memory_mb", "least_ritz_value", *(f"{phase}_seconds" for phase in PHASES))
_FACTS = (
    *("scale", "magnitude", "residual", "distinct", "evaluations", "first_seconds", "seconds"),
    *("cpu_percent", "peak_memory_mb", "ranks", "hss_rank", *OWN_NUMBERS),
)


def strumpack_answer(task: Task, launch: Launch, command: Sequence[str]) -> Answer:
    job, weights_file = task.job, Path(task.answer).with_name("weights.npy")
    options = {
        **job.arguments,
        "tol": job.tol,
        "device": job.device,
        "ranks": job.ranks,
        "output": weights_file,
    }
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
    printed = launch.run([*command, task.points[0], *flags], job.max_seconds, capture=True)
    report = json.loads(printed[printed.index('{"format_version"') :].partition("\n")[0])
    weights = np.load(weights_file)
    return Answer(
        facts={key: report[key] for key in _FACTS}
        | {
            "min_weight": float(weights.min()),
            "method": report["mode"],
            "versions": f"STRUMPACK {report['versions']['strumpack']}",
        },
        by_point={"weight": weights},
        trace={
            part.name: np.array([step[part.name] for step in report["trace"]])
            for part in fields(Step)
        },
    )
