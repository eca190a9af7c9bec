# Give the store's files their usual paths. Publishing moves what it replaces to previous/.

# By its path and without site packages, it starts in a few hundredths of a second.
STORE_SCRIPT = [PYTHON, "-I", "-S", store.__file__]
# The key of each kind of job, and the paths of its files.
PUBLISHED = {
    "dataset": (dataset_key, [POINTS, ROWS]),
    "cutoff": (answer_key, [WEIGHTS, TRACE]),
    "answer": (answer_key, [ANSWER]),
    "comparison": (answer_key, [COMPARISON]),
    "check": (check_key, [CHECK]),
    "law_block": (block_key, [LAW_BLOCK]),
}
for study in STUDIES:
    figure = report(STUDY_FIGURE, f"../report/studies/{study}.rst", category="Studies")
    PUBLISHED[study] = study_key, [STUDY_TABLE, STUDY_SUMMARY, figure]


for kind, (key_of, paths) in PUBLISHED.items():
    inputs, words = publishing(key_of, paths)

    rule:
        name:
            f"publish_{kind}"
        input:
            **inputs,
        output:
            paths,
        log:
            RESULTS.path(f"logs/publish/{name_of(paths[0])}.log"),
        wildcard_constraints:
            dataset=one_of(WORKLOAD.entries),
            solver=one_of(PROGRAMS),
            question=one_of(ANSWER_FOLDERS),
            block=one_of(law_blocks()),
            study=kind,
        priority: 1
        localrule: True
        params:
            command=words,
        shell:
            "{params.command:q} 2>&1 | tee {log:q} >&2"


rule clear_old_answers:
    log:
        RESULTS.path("logs/clear_old_answers.log"),
    localrule: True
    params:
        command=lambda _: [*STORE_SCRIPT, "clear", ROOT_WORD],
    shell:
        "{params.command:q} 2>&1 | tee {log:q} >&2"
