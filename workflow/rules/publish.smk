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


def publishing(key_of, paths):
    """The input functions of a rule that publishes `paths`, and the function for its command."""

    def names(wildcards):
        return [name_of(path.format(**wildcards)) for path in paths]

    def files(wildcards):
        return [in_store(path, key_of, wildcards) for path in paths]

    def clock(wildcards):
        key = key_of(wildcards)
        return unless(not STORE or all(STORE.is_published(key, name) for name in names(wildcards)))

    def described(wildcards):
        """The published files that these belong with."""
        if key_of is answer_key:
            return expand(POINTS, dataset=job_of(wildcards)[1])
        if key_of is check_key:
            return cutoff_files(WEIGHTS, [wildcards.dataset])
        is_law = wildcards.get("study") == "cutoff_law"
        return expand(LAW_BLOCK, block=law_blocks()) if is_law else []

    def words(wildcards, input, output):
        return [*STORE_SCRIPT, "publish", ROOT_WORD, *names(wildcards), *input.files, *output]

    return {"files": files, "described": described, "clock": clock}, words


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
            question=one_of(QUESTIONS),
            block=one_of(law_blocks()),
            study=kind,
        localrule: True
        priority: 1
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
