import pytest

from magscale import InputError
from magscale.errors import message_of
from magscale.io import ReadOptions, read_dataset
from magscale.present.wording import as_flag


def shown(message):
    """A note, a warning or an error's message, as the command shows it."""
    return message.spelled(as_flag)


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file, or the file that a function saves."""

    def read(content, name="data.csv", **options):
        path = tmp_path / name
        if callable(content):
            content(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_dataset(path, ReadOptions(**options))

    return read


@pytest.fixture
def refusal(read):
    """The message with which a file is refused. It always names the file."""

    def refusal(content, name="data.csv", **options):
        with pytest.raises(InputError) as caught:
            read(content, name, **options)
        assert name in str(caught.value)
        return shown(message_of(caught.value))

    return refusal
