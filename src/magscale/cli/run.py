"""One use of a subcommand: check the outputs, read, ask, and at the end write and print."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import magscale
from magscale.api.results import Stats
from magscale.cli import console
from magscale.cli.flags import Flags, Given
from magscale.cli.outputs import Outputs
from magscale.cli.ranks import current_leader
from magscale.cli.readable import as_text, describe_rows
from magscale.errors import MagscaleError, message_of
from magscale.frontend.answer import Answer
from magscale.frontend.count_files import own_columns, read_counts, separate_table
from magscale.frontend.matching import coordinate_names
from magscale.frontend.named_data import NamedData, caught_warnings
from magscale.frontend.question import Arguments, Question
from magscale.frontend.result import Listing, Result
from magscale.frontend.summary import Report
from magscale.io import Dataset, read_dataset
from magscale.io.provenance import strict_json
from magscale.machine import peak_memory
from magscale.messages import Message
from magscale.present.text import printable
from magscale.present.wording import about_the_file, as_flag


class CommandRun:
    """`files` has one for each of the question's inputs, and `given` has the paths of its outputs.

    `abundance` names the columns of its table of counts, or else one column of its points.
    """

    def __init__(
        self,
        question: Question,
        flags: Flags,
        files: Sequence[str],
        given: Given,
        abundance: Sequence[str] = (),
    ) -> None:
        self._question, self._flags, self._files, self._given = question, flags, files, given
        self._roles = question.roles(len(files))
        self._several = len(files) - self._roles.count("counts") > 1  # so messages must say which
        self._outputs = Outputs(question, given, files)
        has_column = abundance and "counts" not in self._roles
        self._read_options = flags.read_options(abundance[0] if has_column else None)
        self.datasets: list[Dataset] = []
        for at in range(len(files)):
            self.datasets.append(self._read(at, abundance))
        self._outputs.check_room(self.datasets[question.subject(len(files))].values.shape[0])
        self._data = [
            NamedData(
                dataset.name,
                dataset.values,
                dataset.abundance,
                flags.options,
                warn=partial(self._warn, dataset),
                progress=True,
                comm=current_leader.get(),
            )
            for dataset in self.datasets
        ]
        self._start, self._cpu_start = time.perf_counter(), time.process_time()

    def answer(self, arguments: Arguments, recorded: Arguments) -> None:
        """Ask, store and print. Stored files have `recorded` in place of the `arguments`."""
        question, options = self._question, self._flags.options
        answer = self._ask(arguments)
        datasets = [
            replace(dataset, values=measured.values)
            for dataset, measured in zip(self.datasets, answer.measured, strict=True)
        ]
        subject = question.subject(len(datasets))
        asked, standardized = {**self._given, **arguments}, bool(options.standardize)
        result = Result(answer, datasets, subject, asked, options.metric, standardized)
        report = question.report(result, [self._report(answer, at) for at in range(len(datasets))])
        if listing := question.listing(result):
            report[listing.key] = listing.entries(datasets[subject])
        settings = {**recorded, **asdict(options), **asdict(self._read_options)}
        written, failures = self._outputs.write(result, settings, report)
        # Printed even after a failed write: it may have taken hours to find.
        if self._flags.json:
            console.show(strict_json(report))
        else:
            console.show("\n\n".join(self._summary(result, report, listing, written)))
        if failures:
            raise OSError(f"{' '.join(failures)} An earlier file of that name is unchanged.")

    def _read(self, at: int, abundance: Sequence[str]) -> Dataset:
        file, role, options = self._files[at], self._roles[at], self._read_options
        together = "counts" in self._roles and self._files[0] == self._files[-1]
        if role == "counts":
            options = (own_columns if together else separate_table)(options, abundance)
            dataset = read_counts(file, options)
        elif role == "new points":  # which are never a square matrix
            dataset = read_dataset(file, replace(options, precomputed=False))
        else:
            exclude = (*options.exclude, *(abundance if together else ()))
            dataset = read_dataset(file, replace(options, exclude=exclude))
        for warning in dataset.warnings:  # before the solve, while it is cheap to stop
            if not any(warning in earlier.warnings for earlier in self.datasets):
                console.tell("warning", warning)
        return dataset

    def _warn(self, dataset: Dataset, message: Message) -> None:
        message = about_the_file(message, dataset)
        if self._several and dataset.name not in message.parts:
            message = message.with_prefix(dataset.name, ": ")
        console.tell("warning", message)

    def _ask(self, arguments: Arguments) -> Answer:
        """An error speaks of the files. The fact `warnings` has those that are about all."""
        question, coordinates = self._question, list(map(coordinate_names, self.datasets))
        try:
            with caught_warnings() as caught:
                arguments = question.by_position(arguments, self.datasets)
            for message in caught:
                self._data[0].warn_once(message)
            answer = question.ask(self._data, arguments, coordinates)
        except MagscaleError as error:
            named = {dataset.name: dataset for dataset in reversed(self.datasets)}
            if error.dataset is None:
                raise
            message = about_the_file(message_of(error), named[error.dataset])
            prefix = [f"In data set {error.dataset!r}: "] * self._several
            raise type(error)(message.with_prefix(*prefix)) from None
        general = [message.spelled(as_flag) for at, message in answer.warnings if at is None]
        for warning in general:
            console.tell("warning", warning)
        return replace(answer, facts=answer.facts | {"warnings": general})

    def _report(self, whole: Answer, at: int) -> Report:
        """What was read of a data set, and its answer if it has one of its own."""
        dataset = self.datasets[at]
        n = int(dataset.kept.sum())
        warnings = [each.spelled(as_flag, counting=False) for each in dataset.warnings]
        warnings += [
            about_the_file(each, dataset).spelled(as_flag) for each in self._data[at].warnings
        ]
        about = {
            "n": n,
            "dimension": None if dataset.options.precomputed else dataset.values.shape[1],
            "dropped": len(dataset.kept) - n,
            "coordinates": dataset.reported_coordinates,
            "coordinates_numbered": dataset.numbered,
            "labels": list(dataset.labels),
            "input": dataset.name,
            "input_sha256": dataset.sha256,
            "notes": [note.spelled(as_flag) for note in dataset.notes],
            "warnings": warnings,
        }
        if self._roles[at] != "points":
            return about
        answer = whole.parts[at] if whole.parts else whole
        stats = answer.stats
        seconds = stats.seconds if stats else time.perf_counter() - self._start
        distinct = stats.distinct if stats else whole.measured[at].count_distinct()
        return {
            "command": self._question.command,
            **answer.facts,
            **about,
            **self._question.reported_curve(answer.curve),
            "seconds": seconds,
            **(_solve_report(stats) if stats else {}),
            "metric": self._flags.options.metric,
            "distinct": distinct,
            "copies": n - distinct,
            "cpu_seconds": time.process_time() - self._cpu_start,
            "peak_memory_bytes": peak_memory(),
            "version": magscale.__version__,
        }

    def _summary(
        self, result: Result, report: Report, listing: Listing | None, written: Sequence[Path]
    ) -> Iterator[str]:
        yield as_text(self._question.summary(result, report))
        if listing:
            yield describe_rows(listing.caption, listing.column, report[listing.key])
        yield from (as_text([remark]) for remark in self._question.remarks(result))
        if (saturation := report.get("saturation")) and (scale := report["suggested_scale"]):
            subcommand = str(self._question.at_a_scale.command)
            line = self._flags.command_line(subcommand, self._files, "--scale", f"{scale:g}")
            yield as_text([f"{saturation} To use it, run:"]) + f"\n  {printable(line)}"
        elif saturation:
            yield as_text([saturation])
        if written:
            yield "\n".join(f"wrote {printable(str(path))}" for path in written)


def _solve_report(stats: Stats) -> Report:
    return {
        "solver": stats.solver,
        "evaluations": len(stats.trace),
        "first_evaluation_seconds": stats.trace[0].seconds if stats.trace else None,
        "float32_products": stats.float32_products,
        "float64_products": stats.float64_products,
        "threads": stats.threads,
        "ranks": stats.ranks,
        "device": stats.device,
    }
