"""All that the workflow needs of Snakemake beyond its directives and documented functions.

Nothing here decides whether a job runs, or touches a result.
"""

import inspect
import sys
import traceback
from argparse import Namespace
from pathlib import Path
from typing import Any

import snakemake
from snakemake.exceptions import WorkflowError
from snakemake.io import ancient, sourcecache_entry
from snakemake.path_modifier import PathModifier
from snakemake.settings.types import DeploymentMethod
from snakemake.sourcecache import LocalSourceFile
from snakemake_interface_scheduler_plugins.registry import SchedulerPluginRegistry

# The same bound is in pyproject.toml, and the lower one also in the rules' `min_version`.
LAST_MAJOR_VERSION = 9


class SnakemakeRun:
    """How Snakemake was started. Make it in a file of workflow/rules, while that is read."""

    def __init__(self, workflow: Any) -> None:
        if int(snakemake.__version__.split(".")[0]) > LAST_MAJOR_VERSION:
            raise WorkflowError(
                f"This release of magscale needs Snakemake {LAST_MAJOR_VERSION}, and not "
                f"{snakemake.__version__}. Run: pip install 'snakemake<{LAST_MAJOR_VERSION + 1}'"
            )
        self._workflow = workflow
        self._flags, self._unset_flags = _command_line()
        # Not workflow.basedir, which is the importer's folder in a module.
        self._rules = workflow.current_basedir
        self.in_checkout = isinstance(self._rules, LocalSourceFile)
        self.repository = Path(str(self._rules)).parents[1]
        self.main_snakefile = Path(workflow.main_snakefile)
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.has_configfile = bool(workflow.overwrite_configfiles)
        self.on_compute_node = bool(workflow.remote_exec)
        self.is_main_process = bool(workflow.is_main_process)
        self.only_reports = bool(
            self._flags and self._flags.reporter and not self._flags.report_after_run
        )
        methods = workflow.deployment_settings.deployment_method
        self.in_images = DeploymentMethod.APPTAINER in methods

    @property
    def cores(self) -> int:
        """With a cluster's executor, the cores have no bound."""
        return self._workflow.resource_settings.cores or sys.maxsize

    @property
    def max_threads(self) -> int:
        return self._workflow.resource_settings.max_threads or sys.maxsize

    @property
    def retries(self) -> int:
        execution = self._workflow.execution_settings  # None for --report, --summary and the like
        return execution.retries if execution else 0

    def source(self, name: str) -> Path:
        """The file `name` of the folder workflow/, which is fetched if need be."""
        file = self._rules.join(f"../{name}")
        return Path(
            file.abspath() if self.in_checkout else self._workflow.sourcecache.get_path(file)
        )

    def source_as_input(self, name: str) -> Any:
        """A fetched copy has a new path and time in each run, which must rerun nothing."""
        if self.in_checkout:
            return str(self.source(name))
        origin = str(self._rules.join(f"../{name}"))
        return ancient(sourcecache_entry(str(self.source(name)), origin))

    def default_results(self) -> str:
        return str(self._workflow.pathvars.apply("<results>"))

    def with_prefix(self, path: str) -> str:
        """The path as a module's `prefix:` or `replace_prefix:` moves it."""
        return str(self._workflow.modifier.path_modifier.replace_prefix(path))

    def drop_prefix(self) -> None:
        """Leave the paths of the rules that follow as they are."""
        self._workflow.modifier.path_modifier = PathModifier(None, None, self._workflow)

    def in_storage(self, root: Path) -> tuple[Path | None, Path]:
        """Where the default storage has a folder, if on this machine, and where jobs see it."""
        path = self._workflow.modifier.path_modifier.apply_default_storage(str(root))
        stored = getattr(path, "flags", {}).get("storage_object")
        if stored is None:
            return root, root
        is_local = self._workflow.storage_settings.default_storage_provider == "fs"
        return Path(stored.query) if is_local else None, Path(stored.local_path())

    def is_made_by_a_rule(self, path: str) -> bool:
        return any(rule.is_producer(path) for rule in self._workflow.rules)

    def prefer_greedy_scheduler(self) -> None:
        """The default scheduler starts PuLP's solver, an x86-64 program that not every Mac can run.

        A profile could not say so: Snakemake finds one only beside the main Snakefile or in the
        current folder, and a workflow's profile overrules that of the user.
        """
        workflow, execute = self._workflow, self._workflow.execute

        def with_greedy_scheduler(**arguments: Any) -> Any:
            if workflow.scheduling_settings.scheduler == "ilp":
                workflow.scheduling_settings.scheduler = "greedy"  # for a compute node's Snakemake
                arguments["scheduler_plugin"] = SchedulerPluginRegistry().get_plugin("greedy")
                arguments["scheduler_settings"] = arguments["greedy_scheduler_settings"]
            return execute(**arguments)

        if self._flags is None or "scheduler" in self._unset_flags:
            workflow.execute = with_greedy_scheduler


def _command_line() -> tuple[Namespace | None, set[str]]:
    """Snakemake's flags, and the names of those that neither the user nor a profile gave.

    A program that calls Snakemake's API has none of either.
    """
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if frame.f_code.co_name == "args_to_api":
            parser, flags = frame.f_locals["parser"], frame.f_locals["args"]
            absent = parser.get_source_to_settings_dict().get("defaults", {}).values()
            # The parser counts an abbreviated flag as absent, so its value is compared too.
            return flags, {
                action.dest for action, _ in absent if getattr(flags, action.dest) == action.default
            }
    return None, set()
