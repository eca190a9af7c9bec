# Gather every job's outcome, draw it, and say how the run went.


rule gather_metrics:
    input:
        weights=cutoff_files(WEIGHTS),
        traces=cutoff_files(TRACE),
        checks=expand(CHECK, dataset=WORKLOAD.checked),
        answers=answer_files(),
    output:
        metrics=report("results/metrics.parquet", "../report/metrics.rst", category="Results"),
        questions="results/questions.parquet",
    log:
        "results/logs/gather_metrics.log",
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
        metrics="results/metrics.parquet",
        questions="results/questions.parquet",
    output:
        page=report("results/report.html", "../report/page.rst", category="Results"),
        figures=report(
            directory("results/figures"),
            "../report/figure.rst",
            category="Figures",
            patterns=["{name}.png"],
        ),
    log:
        "results/logs/write_report.log",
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
        metrics="results/metrics.parquet",
        questions="results/questions.parquet",
        page="results/report.html",
    output:
        "results/summary.txt",
    log:
        "results/logs/summarise_run.log",
    localrule: True
    params:
        python=PYTHON,
        script=SCRIPTS / "summarise_run.py",
    shell:
        "{params.python:q} {params.script:q} {input.metrics:q} {input.questions:q} {input.page:q}"
        " {output:q} 2>&1 | tee {log:q} >&2"
