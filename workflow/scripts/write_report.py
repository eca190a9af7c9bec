"""write_report.py METRICS QUESTIONS PAGE FIGURES: write the report, and its figures as files."""

import sys
from pathlib import Path

from magscale.pipeline.report.page import write_report
from magscale.pipeline.report.run import Run
from magscale_paper.figures import benchmark_figures

metrics, questions, page, figures = map(Path, sys.argv[1:])
run = Run.load(metrics, questions)
write_report(run, benchmark_figures(run.cutoffs), page, figures)
