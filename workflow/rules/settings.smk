# The configuration: which file it comes from, and where its results go.

from pathlib import Path

from magscale import InputError
from magscale.pipeline.plan.config import checked_config
from magscale.pipeline.plan.finished_run import finished_run_config
from magscale.pipeline.plan.layout import moved_folder
from magscale.pipeline.snakemake_internals import SnakemakeRun
from magscale.pipeline.plan.workload import Workload

RUN = SnakemakeRun(workflow)
RUN.prefer_greedy_scheduler()
SCHEMA = RUN.source("schemas/config.schema.yaml")


def default_configfile():
    # Only the standard entry point looks where standard workflows keep theirs.
    is_standard = RUN.main_snakefile.parent.resolve() != RUN.repository.resolve()
    own = ["config.yaml", "config/config.yaml"] if is_standard else ["config.yaml"]
    return next(filter(Path.exists, map(Path, own)), RUN.repository / "config.yaml")


def results_folder(settings):
    """The key `results`, moved as a module's `prefix:` or `replace_prefix:` says."""
    named = settings.get("results") or RUN.default_results()
    return moved_folder(named, RUN.with_prefix)


if RUN.is_module and not config:
    raise WorkflowError(
        "The module magscale has no settings. Give them in its `module` statement, "
        'such as config: {"input": "points.csv"}.'
    )

# A file given by --configfile stands alone, so that it inherits no data set by accident.
if not RUN.is_module and not RUN.has_configfile:

    configfile: default_configfile()


try:
    SETTINGS = checked_config(config, SCHEMA)
    studies = {"studies": config.get("studies") or {}}
    STUDIES = checked_config(studies, RUN.source("schemas/studies.schema.yaml"))["studies"]
    folder = results_folder(SETTINGS)
    # The jobs also find files by paths that Snakemake never sees, so the folder is moved as a
    # whole. Snakemake must not move it again, nor the user's files.
    RUN.drop_prefix()
    # A storage plugin keeps the folder in one place, and gives jobs their files in another.
    ROOT, LOCAL_ROOT = RUN.in_storage(Path(folder))
    # Snakemake's report is of the files in the folder, whatever flags the run was given.
    if RUN.only_reports and (finished := finished_run_config(ROOT or LOCAL_ROOT)):
        SETTINGS = checked_config(finished, SCHEMA)
        STUDIES = finished.get("studies", {})
    WORKLOAD = Workload(SETTINGS | {"results": folder})
except InputError as error:
    raise WorkflowError(f"Bad configuration. {error}") from None
