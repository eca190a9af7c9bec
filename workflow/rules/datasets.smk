# Bring every data set into one form, checked once for all the jobs that use it.


# The reader's warnings and errors are for the user, so they reach the terminal too.
rule import_dataset:
    output:
        points=stored(POINTS),
        rows=stored(ROWS),
    log:
        log_file("import_dataset/{dataset}"),
    wildcard_constraints:
        key=KEY_PATTERN,
        dataset=one_of(WORKLOAD.imported),
    resources:
        mem_mb=dataset_mem_mb,
        runtime=WORKLOAD.runtime(30),
    params:
        command=dataset_command,
    shell:
        TO_LOG_AND_TERMINAL


use rule import_dataset as generate_dataset with:
    log:
        log_file("generate_dataset/{dataset}"),
    wildcard_constraints:
        key=KEY_PATTERN,
        dataset=one_of(WORKLOAD.generated),
    resources:
        mem_mb=dataset_mem_mb,
        runtime=WORKLOAD.runtime(10),


if RUN.is_module:

    # A file that a rule of the importer makes can be hashed only afterwards.
    checkpoint await_input:
        input:
            lambda wildcards: made_by_rules(wildcards.dataset),
            lambda wildcards: unless(Path(AWAITED.format(**wildcards)).exists()),
        output:
            local(touch(AWAITED)),
        localrule: True
