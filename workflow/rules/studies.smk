# The paper's studies: a table, a summary and a figure each, and one page for them all.


rule measure_cutoff_law:
    output:
        stored(LAW_BLOCK),
    log:
        log_file("measure_cutoff_law/{block}"),
    wildcard_constraints:
        key=KEY_PATTERN,
        block=one_of(law_blocks()),
    threads: law_block_needs("threads")
    resources:
        mem_mb=law_block_needs("mem_mb"),
        runtime=law_block_needs("runtime"),
    params:
        command=block_command,
    shell:
        TO_LOG_AND_TERMINAL


# A rule for each study, so that a profile can name it.
for study in STUDIES:

    rule:
        name:
            f"study_{study}"
        input:
            measured_blocks,
        output:
            table=stored(STUDY_TABLE),
            summary=stored(STUDY_SUMMARY),
            figure=stored(STUDY_FIGURE),
        log:
            log_file("study_{study}"),
        wildcard_constraints:
            key=KEY_PATTERN,
            study=study,
        resources:
            mem_mb=study_mem_mb(study),
            runtime=WORKLOAD.runtime(30),
        params:
            command=study_command,
        shell:
            TO_LOG_AND_TERMINAL


rule write_studies_page:
    input:
        summaries=expand(STUDY_SUMMARY, study=STUDIES),
        figures=expand(STUDY_FIGURE, study=STUDIES),
        captions=[local(RUN.source_as_input(f"report/studies/{study}.rst")) for study in STUDIES],
    output:
        STUDIES_PAGE,
    log:
        RESULTS.path("logs/write_studies_page.log"),
    localrule: True
    params:
        python=Path(PYTHON),
        script=RUN.source("scripts/write_studies_page.py"),
        root=Path(ROOT_WORD),
    shell:
        "{params.python:q} {params.script:q} {output:q} --summaries {input.summaries:q}"
        " --figures {input.figures:q} --captions {input.captions:q} --root {params.root:q}"
        " 2> {log:q}"
