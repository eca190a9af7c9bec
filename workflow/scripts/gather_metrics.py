"""Write the two tables that have a row for each job."""

import argparse
import json
from pathlib import Path

from magscale.pipeline.run.measurements import gather_metrics, gather_questions, keep_if_unchanged
from magscale.pipeline.run.short_process import exit_quickly
from magscale.pipeline.store.folder import Store, drafts

exit_quickly()
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--root")
parser.add_argument("--settings", type=json.loads)
for files in ("--weights", "--traces", "--checks", "--answers"):
    parser.add_argument(files, type=Path, nargs="*")
for table in ("--metrics", "--questions"):
    parser.add_argument(table, type=Path)
given = parser.parse_args()

with drafts(given.root, given.metrics, given.questions) as (metrics, questions):
    gather_metrics(given.weights, given.traces, given.checks, given.settings, metrics)
    gather_questions(given.answers, given.settings, questions)
    for draft in metrics, questions:
        keep_if_unchanged(draft, Store(Path(given.root)).twin(draft.name))
