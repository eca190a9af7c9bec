"""What a comparison of subsamples asks of the scheduler."""

from collections.abc import Sequence
from dataclasses import replace

from magscale.api.comparison.subsamples import DEFAULT_REPEATS
from magscale.geometry import METRICS
from magscale.pipeline.plan.programs import Resources, Size, cost_of, is_matrix_free, resources_for
from magscale.pipeline.plan.runtimes import Cost
from magscale.pipeline.run.default_comparison import BY_DEFAULT, MOST_READ, MOST_SAMPLED
from magscale.pipeline.run.job import Job

# The supervisor holds the labels of every row, and maps dense points without reading them.
_BYTES_PER_ROW = 200
# A worker's rows as they are read, standardized and ordered, and a matrix as it is checked.
_BYTES_PER_VALUE = 32


def subsamples_cost(job: Job, sizes: Sequence[Size], memory: int) -> Cost:
    """The cost of a comparison whose arguments have a `sample_size`."""
    wanted, smallest = job.arguments["sample_size"], min(size.n for size in sizes)
    rows = smallest if wanted == "smallest" else min(wanted, smallest)
    repeats: int = job.arguments.get("repeats", DEFAULT_REPEATS)
    return repeats * cost_of(job, [replace(size, n=rows) for size in sizes], memory)


def default_comparison_resources(
    job: Job, sizes: Sequence[Size], cores: int, memory: int
) -> Resources:
    """Enough for the case that all the data sets are alike."""
    cost, held, widest = Cost(), 0, 1
    for size, options in zip(sizes, job.arguments[BY_DEFAULT], strict=True):
        metric, read = options["metric"], min(size.n, MOST_READ)
        width = size.dimension if METRICS[metric].takes_points else read
        own = replace(job, metric=metric, arguments={"sample_size": MOST_SAMPLED})
        cost += subsamples_cost(own, [replace(size, dimension=width)], memory)
        held += _BYTES_PER_VALUE * read * (width + (0 if is_matrix_free(metric) else read))
        held += size.n * (_BYTES_PER_ROW + (8 * size.dimension if size.sparse else 0))
        widest = max(widest, width)
    sample = Size(min(MOST_SAMPLED, max(size.n for size in sizes)), widest)
    needs = resources_for("dense", sample, job.metric, cores, cost, job.max_seconds, 1, memory)
    return replace(needs, mem_mb=needs.mem_mb + held // 10**6)
