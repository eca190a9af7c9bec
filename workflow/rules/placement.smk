# Where jobs run, and what they ask of the scheduler.

import os

from magscale.pipeline.plan.programs import PROGRAMS
from magscale.pipeline.plan.stages import Stages

BUILT_IMAGE = RESULTS.path("images/{stage}.sif")
IMAGE_DIGEST = RESULTS.path("images/{stage}.sha256")
# As in the %files of each definition.
IMAGE_SOURCES = {
    "python": [
        "CMakeLists.txt",
        "pyproject.toml",
        "requirements*.txt",
        "native/**/*",
        "src/**/*.py",
    ],
    "strumpack": ["native/*/**/*"],
}

STAGES = Stages(WORKLOAD.settings["images"], RUN.in_images)
CUTOFF_JOBS = [
    (dataset, WORKLOAD.job(CUTOFF, [dataset], solver))
    for dataset in WORKLOAD.entries
    for solver in WORKLOAD.solvers(dataset)
]
GPU_JOBS = {(dataset, job.solver) for dataset, job in CUTOFF_JOBS if job.device == "cuda"}
STAGES_USED = sorted({"python", *(PROGRAMS[job.solver].stage for _, job in CUTOFF_JOBS)})

try:
    STAGES.check("python", on_ranks=False)
    for stage, on_ranks in {(PROGRAMS[job.solver].stage, job.ranks > 1) for _, job in CUTOFF_JOBS}:
        STAGES.check(stage, on_ranks)
except InputError as error:
    raise WorkflowError(str(error)) from None

for stage in STAGES_USED if STAGES.in_images and not RUN.in_checkout else ():
    if not STAGES.ready_image(stage):
        raise WorkflowError(
            f"The image {stage} is built from the whole repository, and a module that is "
            "given by a URL has only single files. Import the workflow from a checkout, or "
            f"name a ready image with the key images.{stage}.file."
        )


def image_sources(wildcards):
    found = (
        path for pattern in IMAGE_SOURCES[wildcards.stage] for path in RUN.repository.glob(pattern)
    )
    return sorted(local(str(path)) for path in found if path.is_file())


def base_sha256(wildcards):
    """A param that builds an image again when its base changes. A Path is not tracked."""
    base = STAGES.base_file(wildcards.stage)
    return HASHES.sha256(base) if base else Path()


def digested_image(wildcards):
    """A ready image counts by its content, and not by its time."""
    ready = STAGES.ready_image(wildcards.stage)
    if not ready:
        return {"image": BUILT_IMAGE.format(**wildcards)}
    digest = (ROOT or LOCAL_ROOT) / name_of(IMAGE_DIGEST.format(**wildcards))
    is_current = digest.exists() and digest.read_text().split()[:1] == [HASHES.sha256(ready)]
    return {"image": local(ancient(ready)), "clock": unless(is_current)}


def software(wildcards):
    """The files that a job in an image waits for. Its key says when it runs again."""
    stage = PROGRAMS[job_of(wildcards)[2]].stage
    if not STAGES.in_images:
        return {"image": [], "digest": []}
    built = [] if STAGES.ready_image(stage) else ancient(BUILT_IMAGE.format(stage=stage))
    return {"image": built, "digest": ancient(IMAGE_DIGEST.format(stage=stage))}


def ranks_of(wildcards):
    return WORKLOAD.job(*job_of(wildcards)).ranks


def gpus_of(wildcards):
    return ranks_of(wildcards) if WORKLOAD.job(*job_of(wildcards)).device == "cuda" else None


def if_on_ranks(value):
    """A resource that only jobs of several ranks have; `value` takes their wildcards and attempt."""
    return lambda wildcards, attempt: value(wildcards, attempt) if ranks_of(wildcards) > 1 else None


def rank_needs(wildcards):
    question, datasets, solver = job_of(wildcards)
    points = {dataset: stored_points(dataset) for dataset in datasets}
    cores = min(as_submitted("CORES", RUN.cores) // ranks_of(wildcards), RUN.max_threads)
    return WORKLOAD.resources(question, points, solver, cores)


def job_threads(wildcards):
    return rank_needs(wildcards).threads * ranks_of(wildcards)


def memory_growth(attempt):
    """Only two retries double the memory, so that a search may take many turns of max_runtime."""
    return 2 ** min(attempt - 1, 2)


def job_mem_mb(wildcards, attempt):
    return rank_needs(wildcards).mem_mb * ranks_of(wildcards) * memory_growth(attempt)


def check_mem_mb(wildcards, attempt):
    return rank_needs(wildcards).uncached_mb * memory_growth(attempt)


def cache_bytes(wildcards, resources):
    """Each rank's budget, cut to what the job got."""
    return rank_needs(wildcards).cache_within(resources.mem_mb // ranks_of(wildcards))


def job_runtime(wildcards, attempt):
    return WORKLOAD.runtime(rank_needs(wildcards).runtime, attempt)


def check_runtime(wildcards, attempt):
    minutes = WORKLOAD.check_runtime(wildcards.dataset, stored_points(wildcards.dataset))
    return WORKLOAD.runtime(minutes, attempt)


def reservation(resources):
    """A command's prefix that tells it its memory, as Slurm did before the plugin hid that."""
    if not (RUN.on_compute_node and "SLURM_JOB_ID" in os.environ):
        return []
    if any(name.startswith("SLURM_MEM_PER_") for name in os.environ):
        return []
    if per_cpu := resources.get("mem_mb_per_cpu"):
        return ["env", f"SLURM_MEM_PER_CPU={per_cpu}"]
    return ["env", f"SLURM_MEM_PER_NODE={resources.mem_mb}"]


def mem_mb_per_cpu(wildcards, attempt):
    """Slurm takes mem_mb to be for each node, and the ranks may be on any number of nodes."""
    return -(-job_mem_mb(wildcards, attempt) // job_threads(wildcards))


def as_submitted(name, value):
    """The submitting Snakemake's `value`. The one on a compute node is given other flags."""
    variable = f"MAGSCALE_SUBMITTED_{name}"
    if not RUN.on_compute_node:
        os.environ[variable] = str(value)
    return int(os.environ.get(variable, value))


def rank_threads(wildcards, threads):
    return threads if ranks_of(wildcards) == 1 else rank_needs(wildcards).threads


def retries_left(wildcards, attempt):
    return max(0, as_submitted("RETRIES", RUN.retries) + 1 - attempt)


CUTOFF_RESOURCES = {
    "mem_mb": job_mem_mb,
    "runtime": job_runtime,
    "retries_left": retries_left,
    "cpus_per_task": rank_threads,
    "launcher": "mpiexec",
    "mpi": if_on_ranks(lambda wildcards, attempt: "yes"),
    "tasks": if_on_ranks(lambda wildcards, attempt: ranks_of(wildcards)),
    "mem_mb_per_cpu": if_on_ranks(mem_mb_per_cpu),
}
