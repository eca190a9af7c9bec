"""check_cutoffs.py OUTPUT POINTS WEIGHTS...: judge the cutoffs of one data set."""

import sys
from pathlib import Path

from magscale.pipeline.check.cutoffs import check_cutoffs
from magscale.pipeline.run.short_process import exit_quickly

exit_quickly()
output, points, *weights = map(Path, sys.argv[1:])
check_cutoffs(points, weights, output)
