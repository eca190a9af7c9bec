"""generate_dataset.py RECIPE POINTS: store a Gaussian sample, or a data set of scikit-learn's."""

import json
import sys
from pathlib import Path

from magscale.pipeline.run.datasets import array_dataset, sklearn_dataset, store_dataset
from magscale.pipeline.run.short_process import exit_quickly
from magscale_paper.families import gaussian

exit_quickly()
recipe = json.loads(sys.argv[1])
if "sklearn" in recipe:
    dataset = sklearn_dataset(recipe["sklearn"])
else:
    origin = "Gaussian points with {covariance} covariance, from seed {seed}."
    sample = recipe["gaussian"]
    dataset = array_dataset(recipe["name"], gaussian(**sample), origin.format(**sample))
store_dataset(dataset, recipe, Path(sys.argv[2]))
