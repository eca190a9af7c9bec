# Every rule but `all`.

import importlib.util
import sys

from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

min_version("9.27")

# A checkout called magscale beside the Snakefile would be found too, but has no origin.
if not getattr(importlib.util.find_spec("magscale"), "origin", None):
    raise WorkflowError(
        f"The workflow needs the package magscale, which {sys.executable} does not have. "
        "Install it there with its extra `workflow`, from the same version as these rules."
    )


report: "../report/workflow.rst"


include: "settings.smk"
include: "common.smk"
include: "placement.smk"
include: "study_plan.smk"
include: "keys.smk"
include: "commands.smk"
include: "store.smk"
include: "images.smk"
include: "datasets.smk"
include: "solve.smk"
include: "publish.smk"
include: "report.smk"
include: "studies.smk"


TARGETS = [PAGE, SUMMARY] * bool(WORKLOAD.entries) + [STUDIES_PAGE] * bool(STUDIES)
