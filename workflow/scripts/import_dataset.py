"""import_dataset.py RECIPE POINTS: read a user's file and store it."""

import json
import sys
from pathlib import Path

from magscale import InputError
from magscale.pipeline.datasets import import_dataset, store_dataset

recipe = json.loads(sys.argv[1])
try:
    dataset = import_dataset(recipe)
except InputError as error:
    hint = "\nIn the configuration, a flag such as --drop-missing is the key drop_missing."
    sys.exit(f"error: {error}{hint if ' --' in str(error) else ''}")
for warning in dataset.warnings:
    print(f"warning: {recipe['name']}: {warning}", file=sys.stderr)
store_dataset(dataset, recipe, Path(sys.argv[2]))
