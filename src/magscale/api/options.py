"""The keyword options that every question takes, each defined once, and checks of numbers."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from typing import Annotated, Any, NamedTuple, TypeAlias, TypedDict, get_type_hints

from magscale.errors import InputError
from magscale.geometry import check_metric
from magscale.machine import parse_size
from magscale.messages import Option
from magscale.operators.backend import DEVICES
from magscale.present.progress import Step
from magscale.solvers import SOLVERS

Progress = Callable[[Step], object] | bool | None
Communicator: TypeAlias = Any  # mpi4py's, which is optional
Memory = int | float | str | None


class UnstatedMetric(str):
    """The default of `metric`. It gives way to a space's own, as a stated "euclidean" does not."""


DEFAULT_METRIC: str = UnstatedMetric("euclidean")
DEFAULT_TOL = 1e-10
MOST_THREADS = 4096


def as_number(value: object, name: str | Option) -> float:
    """`value` as a float that is not NaN."""
    if getattr(value, "shape", None) == ():
        value = value.item()  # type: ignore[attr-defined]
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise InputError([name, f" must be a number, not {value!r:.40}."])
    return float(value)


def as_scale(value: object, name: str | Option = Option("scale")) -> float:  # noqa: B008
    """`value` as a finite scale of 0 or more."""
    scale = as_number(value, name)
    if not 0 <= scale < math.inf:
        raise InputError([name, f" must be finite and not negative, not {scale}."])
    return scale + 0.0


def _check_choice(name: str, choices: Collection[str], value: object) -> None:
    if value not in choices:
        raise InputError([Option(name), f" must be one of {', '.join(choices)}, not {value!r}."])


def _check_tol(tol: object) -> None:
    if not 0 < as_number(tol, Option("tol")) < 1:
        raise InputError([Option("tol"), f" must lie between 0 and 1, not {tol}."])


def _check_threads(threads: object) -> None:
    if not (isinstance(threads, Integral) and 1 <= int(threads) <= MOST_THREADS):
        fault = f" must be a whole number from 1 to {MOST_THREADS}, not {threads!r}."
        raise InputError([Option("threads"), fault])


def _check_progress(progress: object) -> None:
    if not (progress in (True, False) or callable(progress)):
        fault = f" must be True, False or a function, not {progress!r}."
        raise InputError([Option("progress"), fault])


class Flag(NamedTuple):
    """How the command takes an option."""

    type: object
    metavar: str
    help: str


@dataclass(frozen=True)
class Definition:
    """`check` refuses a bad value, and `description` is what `help()` prints."""

    default: object
    check: Callable[[Any], object] | None
    description: str
    flag: Flag | None = None


class Options(TypedDict, total=False):
    """An entry here is a keyword of every public function and, with a `Flag`, of every subcommand.

    A caller may leave any out. Within a function that `takes_shared_options`, all are there.
    """

    metric: Annotated[
        str,
        Definition(
            DEFAULT_METRIC,
            check_metric,
            'How distances are measured. The default is "euclidean". Use "chord" for embeddings, '
            'and "precomputed" if `X` holds distances. `docs/metrics.md` lists the others. A '
            "`Space` brings its own.",
            Flag(
                str,
                "NAME",
                "The distance between two rows: euclidean, cityblock, chord (for embeddings), "
                "tanimoto (for bits), great_circle (for places) or another of SciPy's. If the "
                "file is a square matrix, give precomputed for distances, similarity for "
                "similarities, or shortest_path, resistance or diffusion for a graph.",
            ),
        ),
    ]
    solver: Annotated[
        str,
        Definition(
            "auto",
            partial(_check_choice, "solver", SOLVERS),
            '"iterative" needs no n by n matrix, and "dense" factorises one. The default, "auto", '
            "takes whichever should be quicker for the number of points, columns and scales.",
            Flag(
                str,
                "NAME",
                "iterative needs little memory, dense factorises a matrix, and auto picks one.",
            ),
        ),
    ]
    tol: Annotated[
        float,
        Definition(
            DEFAULT_TOL,
            _check_tol,
            "The largest residual, `max(abs(1 - Z w))`, to accept.",
            Flag(
                float,
                "X",
                "The largest residual, max |1 - Z w|, to accept. For the spread and the diversity "
                "of given shares, it is the largest relative error.",
            ),
        ),
    ]
    threads: Annotated[
        int | None,
        Definition(
            None,
            _check_threads,
            "How many threads to use. The default is the number of cores that the process may "
            "use, or `OMP_NUM_THREADS` if that is fewer.",
            Flag(int | None, "N", "How many threads to use. By default, one for each core."),
        ),
    ]
    progress: Annotated[
        Progress,
        Definition(
            None,
            _check_progress,
            "True shows a progress bar on a terminal. A function is called with each `Step` of "
            "the work.",
        ),
    ]
    device: Annotated[
        str,
        Definition(
            "cpu",
            partial(_check_choice, "device", DEVICES),
            '"cpu", or "cuda" to run the iterative solver\'s products with `Z` on a GPU. See '
            "`docs/parallel.md`.",
            Flag(str, "NAME", "Where to compute: cpu, or cuda for a GPU."),
        ),
    ]
    comm: Annotated[
        Communicator,
        Definition(
            None,
            None,  # `run_together` checks it, on every rank
            "An mpi4py communicator whose ranks share the work. Every rank must make the call, "
            "and every rank gets the result or the error. The other arguments are taken from "
            "rank 0.",
        ),
    ]
    memory: Annotated[
        Memory,
        Definition(
            None,
            parse_size,
            'How many bytes the caches may take, as a number or as text such as "8G". The default '
            "is a quarter of the free memory. With 0, memory stays linear in the number of points.",
            Flag(
                str | None,
                "SIZE",
                "The memory for caches, such as 8G. By default, a quarter of what is free.",
            ),
        ),
    ]
    merge: Annotated[
        float | None,
        Definition(
            None,
            partial(as_scale, name=Option("merge")),
            "Rows within this distance of each other count as one point. Use it for noise that "
            "only you know of, such as one text embedded in two batches. By default, rows are "
            "merged if they agree up to rounding. With 0, only identical rows are. A `Space` "
            "brings its own.",
            Flag(
                float | None,
                "DISTANCE",
                "Count rows this close as one point. By default, rows equal up to rounding.",
            ),
        ),
    ]


DEFINITIONS: dict[str, Definition] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(Options, include_extras=True).items()
}
DEFAULTS: dict[str, Any] = {name: option.default for name, option in DEFINITIONS.items()}


def check_options(given: Mapping[str, object]) -> None:
    """Refuse a bad value of any shared option among `given`."""
    for name, value in given.items():
        option = DEFINITIONS.get(name)
        if option and option.check and value is not option.default:
            option.check(value)
