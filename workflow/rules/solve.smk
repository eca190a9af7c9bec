# The timed jobs and their check. A job that fails stores why, and the run goes on.


rule find_cutoff:
    input:
        points=POINTS,
        rows=ROWS,
    output:
        weights=WEIGHTS,
        trace=TRACE,
    log:
        "results/logs/find_cutoff/{dataset}/{solver}.log",
    threads: job_needs("threads")
    resources:
        mem_mb=job_needs("mem_mb"),
        runtime=job_needs("runtime"),
    params:
        python=PYTHON,
        job=job_recipe,
        # Not an output, since Snakemake deletes those when a job is killed.
        checkpoints="results/checkpoints/{dataset}/{solver}",
    shell:
        "{params.python:q} -m magscale.jobs.supervise --job {params.job:q} --threads {threads}"
        " --points {input.points:q} --table {output.weights:q} --trace {output.trace:q}"
        " --checkpoints {params.checkpoints:q} > {log:q} 2>&1"


rule answer_question:
    input:
        points=POINTS,
        rows=ROWS,
    output:
        table=ANSWER,
    log:
        "results/logs/answer_question/{dataset}/{question}.log",
    wildcard_constraints:
        question=one_of(QUESTIONS),
    threads: job_needs("threads")
    resources:
        mem_mb=job_needs("mem_mb"),
        runtime=job_needs("runtime"),
    params:
        python=PYTHON,
        job=job_recipe,
    shell:
        "{params.python:q} -m magscale.jobs.supervise --job {params.job:q} --threads {threads}"
        " --points {input.points:q} --table {output.table:q} > {log:q} 2>&1"


use rule answer_question as compare_datasets with:
    input:
        points=expand(POINTS, dataset=PLAN.compared),
        rows=expand(ROWS, dataset=PLAN.compared),
    output:
        table=COMPARISON,
    log:
        "results/logs/compare_datasets.log",


rule check_cutoffs:
    input:
        points=POINTS,
        rows=ROWS,
        weights=lambda wildcards: cutoff_files(WEIGHTS, [wildcards.dataset]),
    output:
        CHECK,
    log:
        "results/logs/check_cutoffs/{dataset}.log",
    resources:
        mem_mb=job_needs("mem_mb"),
        runtime=30,
    params:
        python=PYTHON,
        script=SCRIPTS / "check_cutoffs.py",
    shell:
        "{params.python:q} {params.script:q} {output:q} {input.points:q} {input.weights:q}"
        " 2> {log:q}"
