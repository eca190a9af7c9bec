"""The one place where a front end calls the library."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from scipy.sparse import csr_array

from magscale.api.options import Communicator, Progress
from magscale.arrays import Floats
from magscale.errors import MagscaleError, message_of
from magscale.frontend.shared_options import SharedOptions
from magscale.geometry import build_space
from magscale.messages import Message, compose
from magscale.present.progress import titled

Returned = TypeVar("Returned")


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
    warn: Callable[[Message], object]
    progress: Progress = None
    comm: Communicator = None
    warnings: list[Message] = field(default_factory=list)

    def ask(
        self, function: Callable[..., Returned], *arguments: object, **keywords: object
    ) -> Returned:
        """Call a function of the library on the data. Its errors name this data set."""
        return self._watch(lambda: function(self.values, *arguments, **keywords, **self._keywords))

    def ask_about(
        self, other: "NamedData", function: Callable[..., Returned], *arguments: object
    ) -> Returned:
        """Call a function of X and Y on both data sets. Its errors name the one at fault."""
        return self._watch(
            lambda: function(self.values, other.values, *arguments, **self._keywords), other
        )

    def count_distinct(self) -> int:
        """The number of points without copies."""
        options = self.options
        return self._watch(lambda: build_space(self.values, options.metric, options.merge).n)

    def warn_once(self, message: Message) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.warn(message)

    @property
    def _keywords(self) -> dict[str, Any]:
        return {**self.options.library_keywords(), "progress": self.progress, "comm": self.comm}

    def _watch(self, call: Callable[[], Returned], other: "NamedData | None" = None) -> Returned:
        try:
            with titled(self.name), caught_warnings() as caught:
                result = call()
        except MagscaleError as error:
            at_fault = other if other and error.dataset == "Y" else self
            raise error.in_dataset(at_fault.name) from None
        for message in caught:
            self.warn_once(message)
        return result


@contextmanager
def caught_warnings() -> Iterator[list[Message]]:
    """A list that has the block's warnings once it has ended."""
    messages: list[Message] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        yield messages
    messages += [_for_a_file(message_of(warning.message)) for warning in caught]


def _for_a_file(message: Message) -> Message:
    """The reader can unpack bits, where the library names a call of NumPy's."""
    if message.kind != "packed bits":
        return message
    return Message.of([*message.parts[:-1], *compose("give {unpack_bits=True}.")], message.kind)
