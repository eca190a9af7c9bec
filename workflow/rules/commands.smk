# The command of each job that writes to the store.
#
# Snakemake would run a finished job again if its params or its shell text changed. It tracks no
# param that takes `output`, so each command is one such param, and the shell text must stay as it is.

# Snakemake wants the key in a log's name. The name without it is a link to the latest log.
LINK_LOG = 'log={log:q}; ln -sf "${{log##*/}}" "${{log%.*.log}}.log" || true; '
TO_LOG = "".join([LINK_LOG, "{params.command:q} > {log:q} 2>&1"])
TO_LOG_AND_TERMINAL = "".join([LINK_LOG, "{params.command:q} 2>&1 | tee {log:q} >&2"])


def command(resources, *words):
    """Python with these arguments. A list stands for its items, and None for nothing."""
    flat = (item for word in words for item in (word if isinstance(word, list) else [word]))
    return [*reservation(resources), PYTHON, *(str(item) for item in flat if item is not None)]


def dataset_command(wildcards, output, resources):
    require_key(dataset_key, wildcards)
    dataset = wildcards.dataset
    sha256 = input_sha256(dataset)
    script = RUN.source("scripts/import_dataset.py" if sha256 else "scripts/generate_dataset.py")
    counts_key = WORKLOAD.entries[dataset].counts_key
    recipe = WORKLOAD.dataset_recipe(dataset)
    return command(resources, script, recipe, output.points, sha256, counts_key)


def answer_command(wildcards, input, output, resources, threads):
    require_key(answer_key, wildcards)
    question, datasets, solver = job_of(wildcards)
    stage = PROGRAMS[solver].stage
    flags = {
        "job": WORKLOAD.job_recipe(question, datasets, solver),
        "points": input.points,
        "table": output[0],
        "threads": threads,
        "memory": cache_bytes(wildcards, resources),
        "retries-left": resources.retries_left,
        "image": (STAGES.ready_image(stage) or input.image) if STAGES.in_images else None,
        "digest": input.digest,
        "executable": STAGES.executable(stage),
    }
    if question is CUTOFF:
        flags |= {
            "trace": output.trace,
            "threads": resources.cpus_per_task,
            "launcher": STAGES.launcher(stage, resources.launcher),
            # Not an output, since Snakemake deletes those when a job is killed.
            "checkpoints": RESULTS.path(f"checkpoints/{datasets[0]}/{solver}"),
        }
    words = (word for name, value in flags.items() for word in (f"--{name}", value))
    return command(resources, "-m", "magscale.pipeline.run.supervise", *words)


def check_command(wildcards, input, output, resources):
    require_key(check_key, wildcards)
    script = RUN.source("scripts/check_cutoffs.py")
    return command(resources, script, output, input.points, input.weights)


def block_command(wildcards, output, resources):
    require_key(block_key, wildcards)
    script, settings = RUN.source("scripts/run_study.py"), law_blocks()[wildcards.block]
    flags = ["--settings", json.dumps(settings), "--table", output[0]]
    return command(resources, script, "cutoff_law", flags)


def study_command(wildcards, input, output, resources):
    require_key(study_key, wildcards)
    script, settings = RUN.source("scripts/run_study.py"), STUDIES[wildcards.study]
    flags = ["--settings", json.dumps(settings), "--blocks", *input, "--table", output.table]
    presented = ["--present", output.summary, output.figure]
    return command(resources, script, wildcards.study, flags, presented)
