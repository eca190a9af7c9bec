# Give the store's files their usual paths. Publishing moves what it replaces to previous/.

# By its path and without site packages, it starts in a few hundredths of a second.
STORE_SCRIPT = [Path(PYTHON), "-I", "-S", Path(store.__file__)]
# The key of each kind of job, and the paths of its files.
PUBLISHED = {
    "dataset": (dataset_key, [POINTS, ROWS]),
    "cutoff": (answer_key, [WEIGHTS, TRACE]),
    "answer": (answer_key, [ANSWER]),
    "comparison": (answer_key, [COMPARISON]),
    "check": (check_key, [CHECK]),
    "law_block": (block_key, [LAW_BLOCK]),
}


def names_of(paths, wildcards):
    return [name_of(path.format(**dict(wildcards.items()))) for path in paths]


def publication(key_of, paths, wildcards):
    """The inputs of a job that publishes `paths`."""
    key, names = key_of(wildcards), names_of(paths, wildcards)
    described = []
    if key_of is answer_key:  # its table names the published points
        described = expand(POINTS, dataset=job_of(wildcards)[1])
    elif key_of is check_key:
        described = cutoff_files(WEIGHTS, [wildcards.dataset])
    elif wildcards.get("study") == "cutoff_law":
        described = expand(LAW_BLOCK, block=law_blocks())
    return {
        "files": [in_store(path, key_of, wildcards) for path in paths],
        "described": described,
        "clock": unless(not STORE or all(STORE.is_published(key, name) for name in names)),
    }


def publishing(key_of, paths):
    """An input function, and one that gives the command."""

    def words(wildcards, input, output):
        return [
            *STORE_SCRIPT,
            "publish",
            ROOT_WORD,
            *names_of(paths, wildcards),
            *input.files,
            *output,
        ]

    return lambda wildcards: publication(key_of, paths, wildcards), words


for kind, (key_of, paths) in PUBLISHED.items():
    inputs, words = publishing(key_of, paths)

    rule:
        name:
            f"publish_{kind}"
        input:
            unpack(inputs),
        output:
            paths,
        log:
            RESULTS.path(f"logs/publish/{name_of(paths[0])}.log"),
        wildcard_constraints:
            dataset=one_of(WORKLOAD.entries),
            solver=one_of(PROGRAMS),
            question=one_of(QUESTIONS),
            block=one_of(law_blocks()),
        priority: 1
        localrule: True
        params:
            command=words,
        message:
            "Publishing {output}"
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
