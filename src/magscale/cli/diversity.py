"""`magscale diversity`, which asks for the maximum, for one distribution or for communities."""

from dataclasses import replace

from magscale.cli.flags import Flags, Given, argument, checked, flag, output_flag
from magscale.cli.subcommand import Subcommand
from magscale.errors import InputError
from magscale.frontend.parameters import ORDERS, SCALE, SWITCH, TEXT, Parameter
from magscale.frontend.question import FILE
from magscale.questions.communities import COMMUNITIES
from magscale.questions.diversity import DIVERSITY
from magscale.questions.max_diversity import MAX_DIVERSITY

ONE_PIPE = (
    "a pipe cannot hold both the points and several columns of counts. Save it as a file, or give "
    "the counts with --counts."
)
_OWN = (
    Parameter(
        "scale",
        SCALE,
        "The scale, 0 or more. A distribution that you give needs one. For the maximum, the "
        "default is the cutoff.",
    ),
    Parameter(
        "abundance",
        replace(TEXT, metavar="LIST"),
        "The column of FILE that counts how common each point is, or a column for each community, "
        "such as 'site*'.",
    ),
    Parameter(
        "counts",
        replace(TEXT, metavar="TABLE"),
        "A separate file of counts, with the points in its rows and the communities in its "
        "columns, or the other way round.",
    ),
    Parameter("uniform", SWITCH, "Treat every row as equally common."),
    Parameter(
        "order",
        ORDERS,
        "The orders q, such as 0,1,2,inf. The higher the order, the less rare points count. By "
        "default, 1.",
    ),
)


def _run(flags: Flags, given: Given) -> None:
    from magscale.cli.run import CommandRun
    from magscale.frontend.count_files import can_be_read_twice, found_several, names_several

    file, (scale, abundance, counts, uniform, orders) = given["file"], checked(_OWN, given).values()
    columns, at_scale = [] if abundance is None else [abundance], {"scale": scale}
    if not (uniform or columns or counts is not None):
        if orders:
            raise InputError(
                "--order needs a distribution: give --abundance COLUMN, --counts TABLE or "
                "--uniform. The maximum is the same at every order."
            )
        return CommandRun(MAX_DIVERSITY, flags, [file], given).answer(at_scale, at_scale)
    if uniform and (columns or counts is not None):
        other = "--abundance" if columns else "--counts"
        raise InputError(f"{other} and --uniform each give a distribution. Choose one.")
    if scale is None:
        raise InputError("the diversity of a given distribution needs --scale.")
    orders = orders or [1.0]
    arguments, recorded = at_scale | {"orders": orders}, at_scale | {"order": orders}
    if counts is None and not names_several(file, columns, flags.read_options()):
        try:
            run = CommandRun(DIVERSITY, flags, [file], given, columns)
        except InputError as error:
            raise InputError(ONE_PIPE) if found_several(error) else error from None
        return run.answer(arguments, recorded | {"uniform": uniform})
    if counts == file and not columns:
        raise InputError("--counts names FILE itself. Name its columns of counts with --abundance.")
    if counts == file and not can_be_read_twice(file):
        raise InputError(ONE_PIPE)
    run = CommandRun(COMMUNITIES, flags, [file, file if counts is None else counts], given, columns)
    return run.answer(arguments, recorded | {"count_columns": run.datasets[1].options.columns})


DIVERSITIES = Subcommand(
    "Find the distribution of greatest diversity, or the diversity of one or more communities.",
    [
        argument(FILE.name, FILE.help),
        *map(flag, _OWN),
        output_flag(
            "output",
            "Save the distribution, or the communities' measures, as .parquet, .csv or .npy.",
        ),
    ],
    _run,
)
