"""Write the page that shows every study."""

import argparse
from pathlib import Path

from magscale.pipeline.run.short_process import exit_quickly
from magscale.pipeline.store.folder import drafts
from magscale_paper.studies.page import write_page

exit_quickly()
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("page", type=Path)
parser.add_argument("--root")
for files in ("--summaries", "--figures", "--captions"):
    parser.add_argument(files, type=Path, nargs="+")
given = parser.parse_args()

with drafts(given.root, given.page) as (page,):
    write_page(given.summaries, given.figures, given.captions, page)
