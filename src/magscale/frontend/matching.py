"""Turns names in a user's files into the positions that the library takes."""

from collections.abc import Sequence

import numpy as np

from magscale.api.checks.labels import as_row_numbers, listed, rows_with_labels
from magscale.errors import InputError
from magscale.io import Dataset
from magscale.io.reading.table import as_text
from magscale.messages import Option, compose


def coordinate_names(dataset: Dataset) -> list[str] | list[int] | None:
    """For each column of the values, its name in the file or else its position there, from 1."""
    names = (
        [*map(int, dataset.coordinates)] if dataset.numbered else _usable_names(dataset.coordinates)
    )
    return names if names and (len(names),) == dataset.values.shape[1:] else None


def shared_columns(known: Dataset, new: Dataset) -> list[int] | None:
    """The columns of `new` that are those of `known`, in that order. None is all, as they are."""
    wanted = _usable_names(_row_names(known) if known.options.precomputed else known.coordinates)
    given = _usable_names(new.coordinates)
    if _have_numbers_as_names(known, new):
        wanted, given = list(known.coordinates), list(new.coordinates)
    if not wanted or len(given) != new.values.shape[1] or given == wanted:
        return None
    place = {name: at for at, name in enumerate(given)}
    if known.options.precomputed:
        return [place[name] for name in wanted] if set(given) == set(wanted) else None
    if len(wanted) != known.values.shape[1]:  # a column of vectors has one name for many
        return None
    if missing := [name for name in wanted if name not in place]:
        fault = (
            f"{new.name} lacks the coordinates {listed(missing)} of {known.name}. Its own are "
            f"{listed(given)}. Give both files the same names, or choose the coordinates with "
        )
        raise InputError([fault, Option("columns"), "."], kind="columns")
    used = {*wanted, *known.labels, known.options.abundance}
    if extra := [name for name in given if name not in used]:
        fault = (
            f"{new.name} has the coordinates {listed(extra)}, which {known.name} lacks. "
            "Choose the coordinates with "
        )
        raise InputError([fault, Option("columns"), "."], kind="columns")
    return [place[name] for name in wanted]


def _usable_names(names: Sequence[str]) -> list[str]:
    """The names, or none if they cannot identify columns: a file without a header has numbers."""
    usable = len(set(names)) == len(names) and not all(name.isdecimal() for name in names)
    return list(names) if usable else []


def _have_numbers_as_names(known: Dataset, new: Dataset) -> bool:
    """Whether numbers head the columns of both, and show by their places that they are names.

    Those of taxa and genes do, while pandas' 0, 1, 2 may have been shifted by a column of labels.
    """
    for each in known, new:
        names = each.coordinates
        if each.numbered or len(set(names)) < len(names) or not all(map(str.isdecimal, names)):
            return False
    shifts = {float(a) - float(b) for a, b in zip(known.coordinates, new.coordinates, strict=False)}
    return len(shifts) > 1


def _row_names(matrix: Dataset) -> list[str]:
    for label in matrix.labels.values():
        return [str(name) for name in label.filter(matrix.kept).to_pylist()]
    return []


def rows_to_keep(dataset: Dataset, labels: Sequence[str], rows: Sequence[int]) -> list[int]:
    """Positions in the data set's values, given labels and the numbers of rows in its file."""
    given = [*_labelled_rows(dataset, labels), *rows]
    named = as_row_numbers(given, len(dataset.kept), Option("keep_rows"), dataset.name)
    for row in named:
        if not dataset.kept[row]:
            raise InputError(
                f"Row {row} of {dataset.name}, counted from 0, cannot be kept, since it was "
                "dropped. Fill in its values."
            )
    return [int(place) for place in (np.cumsum(dataset.kept) - 1)[named]]


def _labelled_rows(dataset: Dataset, entries: Sequence[str]) -> list[int]:
    """Every row that has one of the labels, in the first column of labels that has them all."""
    if not entries:
        return []
    misses = []
    for column in dataset.labels.values():
        labels = as_text(column).to_pylist()
        whole = set(entries).intersection(labels)  # a label may itself hold a comma
        wanted = [label for one in entries for label in ([one] if one in whole else one.split(","))]
        rows, unknown = rows_with_labels(wanted, labels)
        if not unknown:
            return rows
        misses.append(unknown)
    fault = (
        f" names {listed(min(misses, key=len))}, which is no label in {dataset.name}."
        if misses
        else f" takes labels, and {dataset.name} has none."
    )
    text = "{keep}{} Name the column of labels with {id}, or give row numbers with {keep_rows}."
    raise InputError(compose(text, fault), kind="labels")
