"""Measure a study, or join the blocks that were measured apart, and present it."""

import argparse
import json
import sys
from pathlib import Path

from magscale import InputError
from magscale.pipeline.run.short_process import exit_quickly
from magscale_paper.studies.jobs import join_blocks, measure_study, present_study

exit_quickly()
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("study")
parser.add_argument("--settings", type=json.loads)
parser.add_argument("--blocks", type=Path, nargs="*")
parser.add_argument("--table", type=Path)
parser.add_argument("--present", type=Path, nargs=2, metavar=("SUMMARY", "FIGURE"))
given = parser.parse_args()

try:
    if given.blocks:
        join_blocks(given.blocks, given.table)
    else:
        measure_study(given.study, given.settings, given.table)
except InputError as error:
    sys.exit(f"error: studies.{given.study}: {error}")
if given.present:
    present_study(given.study, given.table, *given.present)
