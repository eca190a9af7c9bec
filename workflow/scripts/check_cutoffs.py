"""check_cutoffs.py OUTPUT POINTS WEIGHTS...: judge the cutoffs of one data set."""

import sys
from pathlib import Path

from magscale.pipeline.check import check_cutoffs

output, points, *weights = map(Path, sys.argv[1:])
check_cutoffs(points, weights, output)
