# Gather every job's outcome, draw it, and say how the run went.


rule gather_metrics:
    input:
        weights=cutoff_files(WEIGHTS),
        traces=cutoff_files(TRACE),
        checks=expand(CHECK, dataset=WORKLOAD.checked),
        answers=gathered_answers,
    output:
        metrics=report(METRICS, "../report/metrics.rst", category="Results"),
        questions=QUESTIONS_TABLE,
    log:
        RESULTS.path("logs/gather_metrics.log"),
    localrule: True
    params:
        python=PYTHON,
        script=SCRIPTS / "gather_metrics.py",
        settings=lambda _: json.dumps(WORKLOAD.settings),
    message:
        "Gathering the outcome of every job"
    shell:
        "{params.python:q} {params.script:q} --settings {params.settings:q}"
        " --weights {input.weights:q} --traces {input.traces:q} --checks {input.checks:q}"
        " --answers {input.answers:q} --metrics {output.metrics:q}"
        " --questions {output.questions:q} 2> {log:q}"


rule write_report:
    input:
        expand([POINTS, ROWS], dataset=WORKLOAD.entries),
        rules.gather_metrics.input,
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
        python=PYTHON,
        script=SCRIPTS / "write_report.py",
    message:
        "Drawing the report"
    shell:
        "{params.python:q} {params.script:q} {input.metrics:q} {input.questions:q}"
        " {output.page:q} {output.figures:q} 2> {log:q}"


# After the report, so that the report is there when this rule fails the run.
rule summarise_run:
    input:
        metrics=METRICS,
        questions=QUESTIONS_TABLE,
        page=PAGE,
    output:
        SUMMARY,
    log:
        RESULTS.path("logs/summarise_run.log"),
    localrule: True
    params:
        python=PYTHON,
        script=SCRIPTS / "summarise_run.py",
    shell:
        "{params.python:q} {params.script:q} {input.metrics:q} {input.questions:q} {input.page:q}"
        " {output:q} 2>&1 | tee {log:q} >&2"
