"""The files that a subcommand was asked to write."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from magscale.cli import console
from magscale.cli.flags import PLOT, Given
from magscale.errors import InputError
from magscale.frontend.parameters import PATH
from magscale.frontend.question import Question
from magscale.frontend.result import Result
from magscale.io import Provenance, check_output, check_result_path, write_result
from magscale.io.figures import check_figure_path, write_figure
from magscale.present.style import plot_on

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Outputs:
    """They are checked at once, since an answer may take hours. None may be one of the `files`."""

    def __init__(self, question: Question, given: Given, files: Sequence[str]) -> None:
        self._question = question
        self._tables = {each: given[each.name] for each in question.outputs if given[each.name]}
        self._figure: Path | None = given[PLOT.name]
        # The parameters that name a file which the library writes.
        self._others = {each.name for each in question.parameters if each.type is PATH}
        checks: list[tuple[Any, Path | None]] = [
            *((check_result_path, path) for path in self._tables.values()),
            (check_figure_path, self._figure),
            *((check_output, given[name]) for name in self._others),
        ]
        places = [os.path.realpath(path) for _, path in checks if path]
        for check, path in checks:
            if path:
                check(path, files)
                if places.count(os.path.realpath(path)) > 1:
                    raise InputError(f"{path} is named for two outputs. Give each its own name.")

    def check_room(self, rows: int) -> None:
        """Refuse a disk that cannot hold a number for each row."""
        for output, path in self._tables.items():
            if output.by_point:
                check_output(path, size=8 * rows)

    def write(self, result: Result, options: Given, report: Given) -> tuple[list[Path], list[str]]:
        """The files that were written, and why the others were not."""
        inputs = {dataset.name: dataset.sha256 for dataset in result.datasets}
        options = {key: value for key, value in options.items() if key not in self._others}
        written, failures = [], []
        # The figure comes last, so that a fault in drawing costs no table.
        for output, path in [*self._tables.items(), (None, self._figure)]:
            try:
                if output:
                    origin = Provenance(output.kind, inputs, options, report)
                    write_result(path, output.table(result), origin)
                elif path:
                    self._save_figure(path, result)
            except OSError as error:
                failures.append(f"cannot write {path}: {error.strerror or error}.")
            except MemoryError:
                failures.append(f"cannot write {path}: out of memory.")
            else:
                written += [path] if path else []
        return written, failures

    def _save_figure(self, path: Path, result: Result) -> None:
        def draw(ax: "Axes") -> None:
            plot_on(ax, lambda ax: self._question.plot(result, ax), result.facts.get("scale"))

        with (
            warnings.catch_warnings(record=True, action="default") as caught,
            np.errstate(all="ignore"),
        ):
            try:
                write_figure(path, draw)
            except (ValueError, OverflowError) as error:  # values near the limits of float64
                raise OSError(f"the values cannot be drawn ({error})") from None
        for warning in caught or []:
            console.tell("warning", f"{path}: {warning.message}")
