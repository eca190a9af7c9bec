"""The options of every subcommand: the library's that have a flag, and `standardize`.

Each is a key of the workflow too, once config.schema.yaml lists it.
"""

from dataclasses import dataclass, field, fields, make_dataclass
from typing import Any

from magscale.api.options import DEFINITIONS, check_options
from magscale.errors import InputError
from magscale.geometry import check_metric
from magscale.messages import compose


def _flag_field(default: object, metavar: str | None, text: str) -> Any:
    # As plain text the default metric is a stated one, so the library leaves columns to us.
    default = str(default) if isinstance(default, str) else default
    return field(default=default, metadata={"metavar": metavar, "help": text})


_LibraryOptions: Any = make_dataclass(
    "_LibraryOptions",
    [
        (name, flag.type, _flag_field(option.default, flag.metavar, flag.help))
        for name, option in DEFINITIONS.items()
        if (flag := option.flag)
    ],
    frozen=True,
)


@dataclass(frozen=True)
class SharedOptions(_LibraryOptions):  # type: ignore[misc]
    """`standardize` is None unless the user chose, and only then is a dominant column warned of."""

    standardize: bool | None = _flag_field(
        None,
        None,
        "Scale each column to a standard deviation of 1, so that columns in different units count "
        "alike. By default the columns are used as they are, with a warning if one dominates.",
    )

    def library_keywords(self) -> dict[str, Any]:
        """The library's keywords, but for `progress` and `comm`, which have no flag."""
        return {option.name: getattr(self, option.name) for option in fields(_LibraryOptions)}

    def check(self) -> None:
        """Raise the library's `InputError` for a bad option, without waiting for the data."""
        check_options(self.library_keywords())
        if self.standardize and (why_not := check_metric(self.metric).why_not_standardized):
            text = (
                "{standardize=True} does not suit the metric {}, {}. Give {standardize=False}, or "
                "choose a metric such as euclidean."
            )
            raise InputError(compose(text, self.metric, why_not))
