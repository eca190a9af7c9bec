# Data sets in; cutoffs, weights and a report out. See config.yaml and docs/workflow.md.

from pathlib import Path

from snakemake.utils import min_version

min_version("9.0")

# A file given by --configfile stands alone, so that it inherits no data set by accident.
if not workflow.overwrite_configfiles:

    configfile: Path("." if Path("config.yaml").exists() else workflow.basedir, "config.yaml")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/reruns.smk"
include: "workflow/rules/placement.smk"


# --lint asks every rule for a container. When images are in use, a job enters its own instead:
# Snakemake would put MPI's launcher inside it too.
container: None if STAGES.in_images else "python.sif"


include: "workflow/rules/images.smk"
include: "workflow/rules/datasets.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/studies.smk"


rule all:
    default_target: True
    input:
        dataset_targets(),
        study_targets(),
