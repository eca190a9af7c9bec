"""The workflow's worker for the SciPy search: `python -m magscale_paper.scipy_job METHOD TASK`."""

import sys
from typing import cast

from magscale.pipeline.run.worker import serve
from magscale.questions.weighting import weights_answer
from magscale_paper import scipy_search

if __name__ == "__main__":
    method = cast(scipy_search.Method, sys.argv[1])
    serve(sys.argv[2], lambda _, datasets: weights_answer(scipy_search.cutoff(datasets[0], method)))
