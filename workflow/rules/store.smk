# What the rules of publish.smk need. Before any job, this file also takes over the results that the
# store lacks, and stops if a user's file is in the way.

import os
from functools import partial

from magscale.pipeline.store import folder as store
from magscale.pipeline.plan.finished_run import left_out_of_the_report
from magscale.pipeline.store.takeover import (
    Takeover,
    forget_deleted_failures,
    forget_overwritten_points,
)
from magscale.pipeline.plan.workload import folder_name

# None in a remote storage, whose files only jobs can read.
STORE = store.Store(ROOT) if ROOT else None
CLOCK = Path(".snakemake", "magscale", "clock")
AWAITED = str(CLOCK.with_name("awaited") / folder_name(str(RESULTS.root)) / "{dataset}")


@cache
def advance_clock():
    CLOCK.mkdir(parents=True, exist_ok=True)
    os.utime(CLOCK)


def unless(is_current):
    """An input that is newer than a job's outputs, unless they are current.

    Snakemake's own records cannot tell, since they do not travel with a results folder.
    """
    if not is_current or not CLOCK.exists():
        advance_clock()
    return local(ancient(str(CLOCK)) if is_current and STORE else str(CLOCK))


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
            # Snakemake looks no further downstream of a job that must run, even past an ancient
            # input. So the digest of a new image must reach this job by a plain one.
            stages = [PROGRAMS[job_of(wildcards)[2]].stage] if STAGES.in_images else []
            digests = [IMAGE_DIGEST.format(stage=stage) for stage in stages]
            return [*map(RESULTS.points, job_of(wildcards)[1]), *digests]
        if key_of is check_key:
            return cutoff_files(WEIGHTS, [wildcards.dataset])
        is_law = wildcards.get("study") == "cutoff_law"
        return expand(LAW_BLOCK, block=law_blocks()) if is_law else []

    def words(wildcards, input, output):
        return [*STORE_SCRIPT, "publish", ROOT_WORD, *names(wildcards), *input.files, *output]

    return {"files": files, "described": described, "clock": clock}, words


def replaced_files():
    """Every file and folder that this configuration could replace."""
    paths = [COMPARISON] if WORKLOAD.compared else []
    for pattern in POINTS, ROWS, WEIGHTS, TRACE, CHECK, ANSWER:
        paths += expand(pattern, dataset=WORKLOAD.entries, solver=PROGRAMS, question=ANSWER_FOLDERS)
    for pattern in STUDY_TABLE, STUDY_SUMMARY, STUDY_FIGURE, LAW_BLOCK:
        paths += expand(pattern, study=STUDIES, block=law_blocks())
    parts = [store.DATASETS] * bool(WORKLOAD.entries) + [store.STUDIES] * bool(STUDIES)
    reports = (name for part in parts for name in (*part.reports, part.previous))
    return [*dict.fromkeys(map(name_of, paths)), *reports]


def check_images():
    """An image that the workflow has built has its log."""
    for stage in STAGES_USED if STAGES.in_images else ():
        image, log = ROOT / f"images/{stage}.sif", ROOT / f"logs/build_image/{stage}.log"
        if not STAGES.ready_image(stage) and image.exists() and not log.exists():
            raise InputError(
                f"A run could replace {image}, which magscale did not build. Name it with the key "
                f"images.{stage}.file, or move it away."
            )


def check_shards():
    """No table of this run may be read as a shard by the next."""
    for path in {WORKLOAD.entries[dataset].source["input"] for dataset in WORKLOAD.imported}:
        if shards := find_shards(path):
            names = (name for each in replaced_files() for name in (each, f"store/key/{each}"))
            if shards.would_include(*(ROOT / name for name in names)):
                raise InputError(
                    f"The results in {ROOT} would be among the shards of the input {path}. Name "
                    "a folder outside them with the key `results`, or give a narrower pattern."
                )


def prepare_folder():
    check_shards()
    software_of = partial(STAGES.software_of, images=ROOT / "images", sha256=HASHES.sha256)
    for path in Takeover(STORE, LOCAL_ROOT, software_of, SCHEMA).run():
        logger.warning(
            f"warning: an earlier release read {path} differently, so the answers about it in "
            f"{ROOT} may be wrong, and are not reused."
        )
    if RUN.only_reports:
        return
    with STORE.locked():
        forget_overwritten_points(STORE)
        STORE.check(replaced_files())
        forget_deleted_failures(STORE)
    check_images()
    if names := left_out_of_the_report(ROOT, WORKLOAD):
        listed = ", ".join(map(repr, names[:5])) + (" and others" if names[5:] else "")
        logger.warning(
            f"warning: {PAGE} describes {listed}, which this run leaves out. The run replaces "
            f"that report, and keeps it in {RESULTS.path(store.DATASETS.previous)} until the next "
            "rerun. To have both for good, name another folder: --config results=FOLDER."
        )


def prepare_remote_folder():
    if not exists(RESULTS.path("store")):
        for name in replaced_files():
            if exists(RESULTS.path(name)):
                raise InputError(
                    f"A run would replace {RESULTS.path(name)} in the storage, where no run of this "
                    "release has been. Name another folder with the key `results`."
                )


if RUN.is_main_process:
    try:
        prepare_folder() if STORE else prepare_remote_folder()
        if not RUN.is_module:  # so that a file that cannot be read is a plain error
            for dataset in WORKLOAD.imported:
                input_sha256(dataset)
    except (InputError, store.StoreError, OSError) as error:
        raise WorkflowError(str(error)) from None
