# The files of the studies, and the functions that their rules use.

STUDY_TABLE = RESULTS.path("studies/{study}.parquet")
STUDY_SUMMARY = RESULTS.path("studies/{study}.summary.parquet")
STUDY_FIGURE = RESULTS.path("studies/{study}.png")
LAW_BLOCK = RESULTS.path("studies/cutoff_law/{block}.parquet")
STUDIES_PAGE = RESULTS.path("studies.html")


def law_blocks():
    """The settings of each block of the cutoff law's grid, by its place in the list."""
    shared = dict(STUDIES.get("cutoff_law", {}))
    grid = shared.pop("grid", [])
    return {str(place): shared | block for place, block in enumerate(grid, start=1)}


def full_settings(study, block=None):
    """A study's settings as its table records them, or those of a block of the cutoff law."""
    # It loads pandas and Matplotlib, which a run without studies is spared.
    from magscale_paper.studies.jobs import with_defaults

    if study == "cutoff_law" and block is None:
        return {"grid": [full_settings(study, each) for each in law_blocks()]}
    return with_defaults(study, law_blocks()[block] if block else STUDIES[study])


def law_block_needs(resource):
    """A function that gives a block's `threads`, `mem_mb` or `runtime` from its largest sample."""

    def needed(wildcards):
        block = law_blocks()[wildcards.block]
        n, dimension = max(block["points"]), max(block["dimensions"])
        searches = len(block["points"]) * len(block["dimensions"]) * block.get("runs", 10)
        return {
            "threads": min(1 + n // 30_000, RUN.cores),
            "mem_mb": 1000 + n * (2000 + 48 * dimension) // 10**6,
            "runtime": WORKLOAD.runtime(10 + searches * n**2 * (50 + dimension) // 10**11),
        }[resource]

    return needed


def study_mem_mb(study):
    """Enough for Python and a few dense matrices."""
    return 1000 + 64 * STUDIES[study].get("points", 1024) ** 2 // 10**6
