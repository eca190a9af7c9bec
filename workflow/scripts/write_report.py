"""write_report.py METRICS QUESTIONS PAGE FIGURES ROOT: write the report and its figures."""

import sys
from pathlib import Path

from magscale.pipeline.report.outcome import Outcome
from magscale.pipeline.report.page import write_report
from magscale.pipeline.run.short_process import exit_quickly
from magscale.pipeline.store.folder import drafts
from magscale_paper.figures import benchmark_figures

exit_quickly()
metrics, questions, page, figures = map(Path, sys.argv[1:5])
outcome = Outcome.load(metrics, questions)
with drafts(sys.argv[5], page, figures) as written:
    write_report(outcome, benchmark_figures(outcome.cutoffs), *written)
