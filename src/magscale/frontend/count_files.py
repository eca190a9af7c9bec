"""How the counts of several communities are read: as a data set of their own, beside the points."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from magscale.errors import InputError, message_of
from magscale.io import Dataset, ReadOptions, read_dataset
from magscale.messages import Option

SHARED_KEYS = ("drop_missing", "delimiter", "decimal", "encoding")
"""The reading options of the points that also hold for a separate table of counts."""

_LIST_PATTERN_OR_RANGE = re.compile(r"[,*]|[0-9]-[0-9]")


def names_several(file: str, abundance: Sequence[str], options: ReadOptions) -> bool:
    """Whether `abundance` means several columns. One name may hold a comma, so the file decides."""
    if len(abundance) != 1:
        return len(abundance) > 1
    if _LIST_PATTERN_OR_RANGE.search(abundance[0]) and can_be_read_twice(file):
        try:
            read_dataset(file, replace(options, abundance=abundance[0]))
        except InputError as error:  # any other fault is reported when the file is read for use
            return found_several(error)
    return False


def found_several(error: InputError) -> bool:
    """Whether the reader refused `abundance` for meaning several columns."""
    return error.kind == "several columns"


def can_be_read_twice(file: str) -> bool:
    path = Path(file)
    return file != "-" and (path.is_file() or path.is_dir() or not path.exists())


def own_columns(options: ReadOptions, abundance: Sequence[str]) -> ReadOptions:
    """How to read the columns `abundance` of a file whose points are read with `options`."""
    shared = {key: getattr(options, key) for key in (*SHARED_KEYS, "header", "item")}
    return ReadOptions(columns=tuple(abundance), exclude=options.exclude, id=options.id, **shared)


def separate_table(options: ReadOptions, abundance: Sequence[str]) -> ReadOptions:
    """How to read the columns `abundance`, or all, of another file."""
    shared = {key: getattr(options, key) for key in SHARED_KEYS}
    return ReadOptions(columns=tuple(abundance), **shared)


def read_counts(file: str, options: ReadOptions, named_by: str = "abundance") -> Dataset:
    """The user names the columns of counts with the option `named_by`, so an error does too."""
    try:
        return read_dataset(file, replace(options, holds="counts"))
    except InputError as error:
        parts = message_of(error).parts
        renamed = [Option(named_by) if part == Option("columns") else part for part in parts]
        raise InputError(renamed, kind=error.kind) from None
