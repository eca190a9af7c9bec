"""import_dataset.py RECIPE POINTS SHA256 [--counts]: read a user's file and store it."""

import json
import sys
from pathlib import Path

from magscale import InputError
from magscale.frontend.count_files import read_counts
from magscale.io import ReadOptions
from magscale.pipeline.run.datasets import import_dataset, store_dataset
from magscale.pipeline.run.short_process import do_without_pandas, exit_quickly

exit_quickly()
recipe = json.loads(sys.argv[1])
do_without_pandas([recipe["input"]])
try:
    if "--counts" in sys.argv[4:]:
        dataset = read_counts(recipe["input"], ReadOptions(**recipe["reading"]))
    else:
        dataset = import_dataset(recipe)
except InputError as error:
    hint = "\nIn the configuration, a flag such as --drop-missing is the key drop_missing."
    sys.exit(f"error: {error}{hint if ' --' in str(error) else ''}")
if dataset.sha256 != sys.argv[3]:
    sys.exit(f"error: {recipe['input']} has changed since the run began. Run it again.")
for warning in dataset.warnings:
    print(f"warning: {recipe['name']}: {warning}", file=sys.stderr)
store_dataset(dataset, recipe, Path(sys.argv[2]))
