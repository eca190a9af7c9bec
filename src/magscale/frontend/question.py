"""All that the command, the configuration, the planner and the report know of a question."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from magscale.frontend.alignment import aligned, padding_of
from magscale.frontend.answer import Answer, Columns
from magscale.frontend.named_data import NamedData
from magscale.frontend.parameters import Parameter
from magscale.frontend.result import Listing, Result
from magscale.frontend.standardizing import Names, standardized, warn_of_dominant_column
from magscale.frontend.summary import Block, Report, describe_input
from magscale.present.style import Axes

if TYPE_CHECKING:
    from magscale.io import Dataset

Arguments = Mapping[str, Any]
Shapes = Sequence[tuple[int, int]]
Role = Literal["points", "new points", "counts"]


@dataclass(frozen=True)
class Input:
    """A data set that a question reads.

    New points are measured against the first data set, in its columns and units. A table of counts
    says how common each of its points is.
    """

    name: str
    help: str
    role: Role = "points"


@dataclass(frozen=True)
class Output:
    """A table that the command saves under the flag `name`. Its file records the `kind`.

    `by_point` says that it has a row for each row of the data.
    """

    name: str
    kind: str
    help: str
    table: Callable[[Result], Any] = Result.table
    by_point: bool = False


@dataclass(frozen=True)
class Cost:
    """A job's work, roughly, as a number of cutoff searches on each of its data sets.

    Attributes:
        partners: with how many points each is paired, if not with all.
        rows: how many rows of a data set are used, if not all.
        extra_bytes: the memory that it needs besides the solver's.
    """

    searches: float
    partners: int | None = None
    rows: int | None = None
    extra_bytes: int = 0


FILE = Input(
    "file",
    "A file with a row for each point, a matrix, or a folder of Parquet shards. "
    "- is standard input.",
)


class Question(ABC):
    """Subclass it in a module of `magscale.questions`, and name the object in `QUESTIONS`."""

    key: str
    """Its key in config.yaml, its folder of results, and its name in stored files."""
    about: str
    """A sentence for the help and the reference. More may follow an empty line."""
    command: str | None = None
    """Its subcommand. One that several questions share has a module in `cli`, which chooses."""
    inputs: tuple[Input, ...] = (FILE,)
    """The last stands for any further ones."""
    parameters: tuple[Parameter, ...] = ()
    shorthand: str | None = None
    """The key that a value alone stands for in config.yaml."""
    outputs: tuple[Output, ...] = ()
    table_shape = "by_point"
    """Which table of its `Answer` the workflow stores."""
    series: Mapping[str, str] | None = None
    """Keys of the command's JSON for columns of its curve. By default all go under `curve`."""
    panels = 1
    """How many axes `figure` draws on."""
    searches: float = 1
    """Its `cost` in cutoff searches, if that is the same for all arguments."""

    def roles(self, datasets: int) -> list[Role]:
        return [self.inputs[min(at, len(self.inputs) - 1)].role for at in range(datasets)]

    def subject(self, datasets: int) -> int:
        """The place of the data set whose rows the answer is about: the last that holds points."""
        return datasets - 1 - self.roles(datasets).count("counts")

    def check(self, arguments: Arguments) -> None:  # noqa: B027
        """Raise `InputError` for arguments whose types are right, and that no data could suit."""

    def by_position(self, arguments: Arguments, datasets: Sequence["Dataset"]) -> Arguments:
        """The arguments of `answer`, which knows no names of rows or columns. JSON holds them."""
        return {**arguments, **self.alignment(datasets)}

    def alignment(self, datasets: Sequence["Dataset"]) -> dict[str, Any]:
        """The keywords with which `aligned` gives the data sets' points the same columns."""
        from magscale.frontend.matching import shared_columns  # Arrow, which a worker must not load

        role = self.inputs[-1].role
        if role != "counts" and (padding := padding_of(datasets)):
            return {"padding": padding}
        return {"columns": shared_columns(*datasets)} if role == "new points" else {}

    @abstractmethod
    def answer(self, *data: Any, **arguments: Any) -> Answer:
        """Call the library, given a `NamedData` for each input."""

    def cost(self, arguments: Arguments, shapes: Shapes) -> Cost:
        """For data sets with these numbers of rows and columns."""
        return Cost(self.searches)

    @abstractmethod
    def plot(self, result: Result, ax: Axes) -> str:
        """Draw the main picture, which `--plot` saves, and say what it shows."""

    def figure(self, result: Result, axes: Sequence[Axes]) -> str:
        """Draw the report's figure, and return its caption."""
        caption = self.plot(result, axes[0])
        return caption[:1].upper() + caption[1:]

    def listing(self, result: Result) -> Listing | None:
        """The rows to show beside the answer."""
        return None

    def reported_curve(self, curve: Columns) -> Report:
        """A data set's curve, as the command's JSON has it."""
        if self.series is None:
            return {"curve": curve} if curve else {}
        return {key: curve[name] for name, key in self.series.items() if name in curve}

    def report(self, result: Result, reports: Sequence[Report]) -> Report:
        """The command's JSON, given what it reports of each data set."""
        return reports[0]

    def summary(self, result: Result, report: Report) -> Iterable[Block]:
        """What the command prints before the listing. It shows no number that `report` lacks."""
        numbers = [fact for fact in result.facts.items() if isinstance(fact[1], int | float)]
        yield [*describe_input(report), *numbers]

    def remarks(self, result: Result) -> Iterable[str]:
        """What the command prints after the listing, lest the answer be misread."""
        return ()

    @property
    def at_a_scale(self) -> "Question":
        """The question to ask at a smaller scale, if the weights at the cutoff say little."""
        return self

    def ask(
        self, data: Sequence[NamedData], arguments: Arguments, coordinates: Sequence[Names] = ()
    ) -> Answer:
        """Prepare the data sets, and answer. The `arguments` are those of `by_position`.

        `coordinates` has the `matching.coordinate_names` of each data set, without which messages
        number the columns.
        """
        asked, roles = dict(arguments), self.roles(len(data))
        columns = asked.pop("columns", None)
        measured = aligned(data, asked.pop("padding", None), columns)
        names = list(coordinates) or [None] * len(data)
        if columns is not None:
            names[-1] = None
        points, fitted, facts = len(data) - roles.count("counts"), roles.count("points"), {}
        if (standardize := data[0].options.standardize) is None:
            for each, own in zip(measured[:fitted], names, strict=False):
                warn_of_dominant_column(each, own)
        elif standardize:
            measured[:points], facts["standardized"] = standardized(
                measured[:points], fitted, names[:points]
            )
        answer = self.answer(*measured, **asked)
        parts = tuple(replace(part, facts=part.facts | facts) for part in answer.parts)
        answer.warnings.extend((at, said) for at, each in enumerate(data) for said in each.warnings)
        return replace(answer, facts=answer.facts | facts, parts=parts, measured=tuple(measured))
