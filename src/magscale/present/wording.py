"""Messages in the terms of the command and the workflow: files and lines, flags and keys."""

import json
from typing import TYPE_CHECKING

from magscale.messages import FilePlace, Message, Option, Position

if TYPE_CHECKING:
    from magscale.io import Dataset


def as_flag(option: Option) -> str:
    """An option as the command spells it."""
    name = option.name.replace("_", "-")
    if option.value is False:
        return f"--no-{name}"
    flag = f"-{name}" if len(name) == 1 else f"--{name}"
    return flag if option.value is None or option.value is True else f"{flag} {option.value}"


def as_key(option: Option) -> str:
    """An option as config.yaml spells it."""
    if option.value is None:
        return f"`{option.name}`"
    plain = not isinstance(option.value, bool) and option.value != ","  # which YAML must quote
    value = option.value if plain else json.dumps(option.value)
    entry = f"{option.name}: {value}"
    return f"`{option.question}: {{{entry}}}`" if option.question else f"`{entry}`"


def about_the_file(message: Message, dataset: "Dataset") -> Message:
    """A message about an array X, said of the file that it was read from."""

    def locate(position: Position) -> FilePlace:
        places = [dataset.locate(row, position.column) for row in position.rows]
        return FilePlace(" and ".join(map(str, places)), places[0].units)

    if dataset.values.ndim == 2:
        return message.about(dataset.name, locate)
    # The rows of a condensed matrix are no lines of its file.
    note = [" Names and dropped rows are not counted."] if message.positions else []
    return Message((*message.parts, *note), message.kind).about(dataset.name)
