"""The one place where a front end calls the library."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from scipy.sparse import csr_array

from magscale.api.options import Communicator, Progress
from magscale.arrays import Floats
from magscale.errors import MagscaleError, message_of
from magscale.frontend.shared_options import SharedOptions
from magscale.geometry import build_space
from magscale.present.progress import titled
from magscale.present.wording import as_flag

Result = TypeVar("Result")


@dataclass(eq=False)
class NamedData:
    """One data set, with the options of every call on it.

    It holds arrays and no `Dataset`, so that Arrow does not count in a worker's peak memory.
    `warn` is told each of the library's warnings once, and `warnings` keeps them.
    """

    name: str
    values: Floats | csr_array
    abundance: Floats | None
    options: SharedOptions
    warn: Callable[[str], object]
    progress: Progress = None
    comm: Communicator = None
    warnings: list[str] = field(default_factory=list)

    def ask(
        self, function: Callable[..., Result], *arguments: object, **keywords: object
    ) -> Result:
        """Call a function of the library on the data. Its errors name this data set."""
        keywords |= {
            **self.options.library_keywords(),
            "progress": self.progress,
            "comm": self.comm,
        }
        return self._watch(lambda: function(self.values, *arguments, **keywords))

    def ask_about(
        self, other: "NamedData", function: Callable[..., Result], *arguments: object
    ) -> Result:
        """Call a function of X and Y on both data sets. Its errors name the one at fault."""
        keywords = {**self.options.library_keywords(), "progress": self.progress, "comm": self.comm}
        return self._watch(
            lambda: function(self.values, other.values, *arguments, **keywords), other
        )

    def count_distinct(self) -> int:
        """The number of points without copies."""
        options = self.options
        return self._watch(lambda: build_space(self.values, options.metric, options.merge).n)

    def warn_once(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.warn(message)

    def _watch(self, call: Callable[[], Result], other: "NamedData | None" = None) -> Result:
        try:
            with titled(self.name), warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("default", RuntimeWarning)
                result = call()
        except MagscaleError as error:
            at_fault = other if other and error.dataset == "Y" else self
            raise error.in_dataset(at_fault.name) from None
        for message in (message_of(warning.message).spelled(as_flag) for warning in caught):
            self.warn_once(message)
        return result
