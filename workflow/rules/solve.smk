# The timed jobs and their check. A job that fails stores why, and the run goes on.


rule find_cutoff:
    input:
        unpack(software),
        points=stored_datasets(POINTS),
        rows=stored_datasets(ROWS),
    output:
        weights=stored(WEIGHTS),
        trace=stored(TRACE),
    log:
        log_file("find_cutoff/{dataset}/{solver}"),
    wildcard_constraints:
        key=KEY_PATTERN,
    threads: job_threads
    resources:
        **CUTOFF_RESOURCES,
    params:
        command=answer_command,
    shell:
        TO_LOG


# A rule of its own, so that a profile can send it to another partition.
use rule find_cutoff as find_cutoff_on_gpu with:
    wildcard_constraints:
        key=KEY_PATTERN,
        dataset=one_of(sorted({dataset for dataset, _ in GPU_JOBS})),
        solver=one_of(sorted({solver for _, solver in GPU_JOBS})),
    resources:
        **CUTOFF_RESOURCES,
        gpu=gpus_of,
        tasks_per_gpu=1,


ruleorder: find_cutoff_on_gpu > find_cutoff


rule answer_question:
    input:
        unpack(software),
        points=stored_datasets(POINTS),
        rows=stored_datasets(ROWS),
    output:
        table=stored(ANSWER),
    log:
        log_file("answer_question/{dataset}/{question}"),
    wildcard_constraints:
        key=KEY_PATTERN,
        question=one_of(ANSWER_FOLDERS),
    threads: job_threads
    resources:
        mem_mb=job_mem_mb,
        runtime=job_runtime,
        retries_left=retries_left,
    params:
        command=answer_command,
    shell:
        TO_LOG


use rule answer_question as compare_datasets with:
    output:
        table=stored(COMPARISON),
    log:
        log_file("compare_datasets"),


rule check_cutoffs:
    input:
        points=stored_datasets(POINTS),
        rows=stored_datasets(ROWS),
        weights=lambda wildcards: [
            in_store(WEIGHTS, answer_key, cutoff) for cutoff in cutoffs_of(wildcards)
        ],
    output:
        stored(CHECK),
    log:
        log_file("check_cutoffs/{dataset}"),
    wildcard_constraints:
        key=KEY_PATTERN,
    resources:
        mem_mb=check_mem_mb,
        runtime=check_runtime,
    params:
        command=check_command,
    shell:
        TO_LOG
