"""`magscale magnitude`, which asks for one file's function or compares several."""

from magscale.api.checks.arguments import DEFAULT_STEPS, as_steps
from magscale.api.comparison.subsamples import Sampling
from magscale.cli.flags import Flags, Given, argument, checked, flag, output_flag
from magscale.cli.subcommand import Subcommand
from magscale.errors import InputError
from magscale.frontend.parameters import INTEGER, SCALES, SWITCH, Parameter
from magscale.questions.compare import COMPARE, SAMPLING
from magscale.questions.magnitude_function import MAGNITUDE_FUNCTION

_OWN = (
    Parameter("scale", SCALES, "The scales, such as 0.5,1,2. By default, 0 to convergence."),
    Parameter(
        "steps", INTEGER, f"How many scales, if --scale gives none. By default, {DEFAULT_STEPS}."
    ),
    Parameter("spread", SWITCH, "Add the spread of the whole file at each scale."),
    Parameter("table", SWITCH, "With several files, print every scale."),
)


def _run(flags: Flags, given: Given) -> None:
    from magscale.cli.run import CommandRun

    files, own = given["files"], checked(_OWN, given)
    del own["table"]  # which changes only what is printed, and so is not stored
    own["scale"] = own["scale"] or None
    own["steps"] = as_steps(DEFAULT_STEPS if own["steps"] is None else own["steps"])
    if len(files) > 1 and given["output"] is not None:
        raise InputError("-o saves the weights of one file. Save a comparison with --curve.")
    if len(set(files)) < len(files):
        raise InputError("a file is named twice. Name each once.")
    sampling = vars(_checked_sampling(given))
    arguments = {"scales": own["scale"], "steps": own["steps"], "with_spread": own["spread"]}
    if len(files) == 1:
        run = CommandRun(MAGNITUDE_FUNCTION, flags, files, given)
        run.answer(arguments | {"weights": bool(given["output"])}, own)
    else:
        run = CommandRun(COMPARE, flags, files, given)
        run.answer(arguments | sampling, own | (sampling if given["sample_size"] else {}))


def _checked_sampling(given: Given) -> Sampling:
    chosen = checked(SAMPLING, given)
    sampling = Sampling(**{name: value for name, value in chosen.items() if value is not None})
    if sampling.is_wanted and len(given["files"]) == 1:
        raise InputError("--sample-size is for comparing files. Name two or more.")
    if sampling.is_wanted and given["spread"]:
        raise InputError("--spread is computed for whole files. Leave out it or --sample-size.")
    if not sampling.is_wanted and sampling != Sampling(sampling.sample_size):
        raise InputError("--repeats and --seed are for subsamples. Add --sample-size smallest.")
    return sampling


MAGNITUDE = Subcommand(
    "Find the magnitude function of a file, or which of several files is more diverse.",
    [
        argument("files", "One file, or several to compare. - is standard input.", several=True),
        *map(flag, (*_OWN, *SAMPLING)),
        *(output_flag(each.name, each.help) for each in MAGNITUDE_FUNCTION.outputs),
    ],
    _run,
)
