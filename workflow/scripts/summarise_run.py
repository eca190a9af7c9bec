"""summarise_run.py METRICS QUESTIONS PAGE OUTPUT ROOT: print the outcome, and fail if it is bad."""

import sys
from pathlib import Path

from magscale.pipeline.report.outcome import Outcome
from magscale.pipeline.report.summary import faults, summary_text
from magscale.pipeline.run.short_process import exit_quickly
from magscale.pipeline.store.folder import drafts

exit_quickly()
metrics, questions, page, output = map(Path, sys.argv[1:5])
outcome = Outcome.load(metrics, questions)
text = summary_text(outcome)
print(f"\n{text}\nThe report is {page.absolute()}\n", flush=True)
if found := faults(outcome):
    sys.exit("\n".join(f"error: {fault}" for fault in found))
with drafts(sys.argv[5], output) as (summary,):
    summary.write_bytes(text.encode())
