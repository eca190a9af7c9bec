"""import_dataset.py RECIPE POINTS SHA256 [COUNTS_KEY]: read a user's file and store it."""

import json
import sys
from pathlib import Path

from magscale.errors import InputError, message_of
from magscale.frontend.count_files import read_counts
from magscale.io import ReadOptions
from magscale.pipeline.run.datasets import import_dataset, store_dataset
from magscale.pipeline.run.short_process import exit_quickly
from magscale.present.wording import as_key

exit_quickly()
recipe = json.loads(sys.argv[1])
try:
    if sys.argv[4:]:
        dataset = read_counts(recipe["input"], ReadOptions(**recipe["reading"]), sys.argv[4])
    else:
        dataset = import_dataset(recipe)
except InputError as error:
    sys.exit(f"error: {message_of(error).spelled(as_key)}")
if dataset.sha256 != sys.argv[3]:
    sys.exit(f"error: {recipe['input']} has changed since the run began. Run it again.")
for warning in dataset.warnings:
    print(f"warning: {recipe['name']}: {warning.spelled(as_key)}", file=sys.stderr)
store_dataset(dataset, recipe, Path(sys.argv[2]))
