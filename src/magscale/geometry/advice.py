"""The options that errors about the data and about convergence name as the way out."""

from magscale.messages import Option, Parts


class Unquoted(str):
    """An option's value that is not text, such as a rounded number or a placeholder."""

    __repr__ = str.__str__


TOL = Option("tol")
DENSE = Option("solver", "dense")
MERGE = Option("merge", Unquoted("DISTANCE"))
PRECOMPUTED = Option("metric", "precomputed")
SIMILARITY = Option("metric", "similarity")
_PATHS, _RESISTANCE = Option("metric", "shortest_path"), Option("metric", "resistance")
GRAPH_METRIC: Parts = [_PATHS, ", ", _RESISTANCE, " or ", Option("metric", "diffusion")]
IF_NEAR_COPIES: Parts = [MERGE, " if some points are almost copies"]
LOOSEN_OR_MERGE: Parts = [" Pass a larger ", TOL, " or ", DENSE, ", or ", *IF_NEAR_COPIES, "."]
