# Gather every job's outcome, draw it, and say how the run went.

from magscale.pipeline.plan.finished_run import has_settings_of

DESCRIBED = [
    *expand([POINTS, ROWS], dataset=WORKLOAD.entries),
    *cutoff_files(WEIGHTS),
    *cutoff_files(TRACE),
    *answer_files(),
]


rule gather_metrics:
    input:
        lambda _: unless(not ROOT or has_settings_of(ROOT, WORKLOAD)),
        DESCRIBED,
        weights=cutoff_files(WEIGHTS),
        traces=cutoff_files(TRACE),
        checks=expand(CHECK, dataset=WORKLOAD.checked),
        answers=answer_files(),
    output:
        metrics=report(METRICS, "../report/metrics.rst", category="Results"),
        questions=QUESTIONS_TABLE,
    log:
        RESULTS.path("logs/gather_metrics.log"),
    localrule: True
    params:
        python=Path(PYTHON),
        root=Path(ROOT_WORD),
        script=RUN.source("scripts/gather_metrics.py"),
        settings=lambda _: json.dumps(WORKLOAD.settings),
    message:
        "Gathering the outcome of every job"
    shell:
        "{params.python:q} {params.script:q} --settings {params.settings:q}"
        " --weights {input.weights:q} --traces {input.traces:q} --checks {input.checks:q}"
        " --answers {input.answers:q} --metrics {output.metrics:q}"
        " --questions {output.questions:q} --root {params.root:q} 2>&1 | tee {log:q} >&2"


rule write_report:
    input:
        DESCRIBED,
        metrics=METRICS,
        questions=QUESTIONS_TABLE,
    output:
        page=report(PAGE, "../report/page.rst", category="Results"),
        figures=report(
            directory(RESULTS.path("figures")),
            "../report/figure.rst",
            category="Figures",
            patterns=["{name}.png"],
        ),
    log:
        RESULTS.path("logs/write_report.log"),
    localrule: True
    params:
        python=Path(PYTHON),
        root=Path(ROOT_WORD),
        script=RUN.source("scripts/write_report.py"),
    message:
        "Drawing the report"
    shell:
        "{params.python:q} {params.script:q} {input.metrics:q} {input.questions:q}"
        " {output.page:q} {output.figures:q} {params.root:q} 2> {log:q}"


# After the report, so that the report is there when this rule fails the run.
rule summarise_run:
    input:
        DESCRIBED,
        metrics=METRICS,
        questions=QUESTIONS_TABLE,
        page=PAGE,
    output:
        SUMMARY,
    log:
        RESULTS.path("logs/summarise_run.log"),
    localrule: True
    params:
        python=Path(PYTHON),
        root=Path(ROOT_WORD),
        script=RUN.source("scripts/summarise_run.py"),
    shell:
        "{params.python:q} {params.script:q} {input.metrics:q} {input.questions:q} {input.page:q}"
        " {output:q} {params.root:q} 2>&1 | tee {log:q} >&2"
