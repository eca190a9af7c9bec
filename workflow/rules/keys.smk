# Where in the store each job writes. Its key changes with its data and options, and with no more.

from magscale.pipeline.plan import keys
from magscale.pipeline.plan.file_hashes import FileHashes
from magscale.pipeline.plan.layout import SNAKEMAKE_SIGNS

HASHES = FileHashes(Path(".snakemake", "magscale", "file_hashes.json"))


@cache
def made_by_rules(dataset):
    """Which of a data set's file, folder and shards the rules of an importer make."""
    path = WORKLOAD.entries[dataset].source["input"]
    paths = [path] if Path(path).is_dir() else []
    paths += map(str, files_of(path))
    return [
        each for each in paths if not SNAKEMAKE_SIGNS.search(each) and RUN.is_made_by_a_rule(each)
    ]


def input_sha256(dataset):
    """That of a data set's file, if it has one, once any rule of an importer has made it."""
    path = WORKLOAD.entries[dataset].source.get("input")
    if path is None:
        return None
    if RUN.is_module and RUN.is_main_process and made_by_rules(dataset):
        checkpoints.await_input.get(dataset=dataset)
    return HASHES.sha256(path)


def dataset_key(wildcards):
    return known_dataset_key(wildcards["dataset"], input_sha256(wildcards["dataset"]))


@cache
def known_dataset_key(dataset, sha256):
    return keys.dataset_key(WORKLOAD.recipe(dataset), sha256)


def answer_key(wildcards):
    question, datasets, solver = job_of(wildcards)
    used = tuple(dataset_key({"dataset": dataset}) for dataset in datasets)
    return known_answer_key(question, tuple(datasets), solver, used)


@cache
def known_answer_key(question, datasets, solver, dataset_keys):
    return keys.answer_key(
        WORKLOAD.job(question, list(datasets), solver).record(),
        dataset_keys,
        STAGES.software(PROGRAMS[solver].stage, HASHES.sha256),
        str(ROOT or RESULTS.root),
    )


def cutoffs_of(wildcards):
    dataset = wildcards["dataset"]
    return [{"dataset": dataset, "solver": solver} for solver in WORKLOAD.solvers(dataset)]


def check_key(wildcards):
    return keys.check_key([answer_key(cutoff) for cutoff in cutoffs_of(wildcards)])


def block_key(wildcards):
    return keys.study_key("cutoff_law", full_settings("cutoff_law", wildcards["block"]))


def study_key(wildcards):
    return keys.study_key(wildcards["study"], full_settings(wildcards["study"]))


def in_store(path, key_of, wildcards):
    """The file of the store from which `path` is published."""
    return stored(path).format(**dict(wildcards.items()) | {"key": key_of(wildcards)})


def stored_datasets(path):
    """An input function: the file `path` of each data set of a job. Only their keys count."""
    return lambda wildcards: [
        ancient(in_store(path, dataset_key, {"dataset": dataset}))
        for dataset in job_of(wildcards)[1]
    ]


def measured_blocks(wildcards):
    blocks = law_blocks() if wildcards.study == "cutoff_law" else ()
    return [in_store(LAW_BLOCK, block_key, {"block": block}) for block in blocks]


def require_key(key_of, wildcards):
    """A compute node reads the configuration and the files again, perhaps hours later."""
    if wildcards["key"] != key_of(wildcards):
        raise WorkflowError("An input or a setting has changed since the run began. Run it again.")
