"""Readers of users' files and writers of results. Nothing here imports the numerics."""

from magscale.io.atomic import atomic_write, check_output
from magscale.io.dataset import Dataset, ReadOptions
from magscale.io.provenance import CREATOR, FORMAT_VERSION, Provenance
from magscale.io.reading.reader import read_dataset
from magscale.io.reading.source import file_sha256
from magscale.io.results import check_result_path, read_provenance, read_result, write_result

__all__ = [
    "CREATOR",
    "FORMAT_VERSION",
    "Dataset",
    "Provenance",
    "ReadOptions",
    "atomic_write",
    "check_output",
    "check_result_path",
    "file_sha256",
    "read_dataset",
    "read_provenance",
    "read_result",
    "write_result",
]
