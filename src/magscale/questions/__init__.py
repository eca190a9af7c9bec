"""The questions that the command and the workflow answer, each in a module of its own.

The command, the configuration's schema, the planner and the report all loop over `QUESTIONS`.
"""

from magscale.frontend.question import Question
from magscale.questions.communities import COMMUNITIES
from magscale.questions.compare import COMPARE
from magscale.questions.cutoff import CUTOFF
from magscale.questions.diversity import DIVERSITY
from magscale.questions.magnitude_function import MAGNITUDE_FUNCTION
from magscale.questions.max_diversity import MAX_DIVERSITY
from magscale.questions.novelty import NOVELTY
from magscale.questions.select import SELECT
from magscale.questions.spread import SPREAD
from magscale.questions.weighting import WEIGHTING

__all__ = ["COMPARE", "CUTOFF", "KEYS", "QUESTIONS", "question_of"]

QUESTIONS: tuple[Question, ...] = (
    CUTOFF,
    WEIGHTING,
    MAGNITUDE_FUNCTION,
    SPREAD,
    DIVERSITY,
    COMMUNITIES,
    MAX_DIVERSITY,
    COMPARE,
    SELECT,
    NOVELTY,
)

KEYS = tuple(dict.fromkeys(question.key for question in QUESTIONS if question is not CUTOFF))
"""The keys of config.yaml that ask a question. The cutoff is asked by naming `solvers`."""


def question_of(key: str, datasets: int) -> Question:
    """The question of a stored job. Where several have its key, the number of inputs decides."""
    own = [question for question in QUESTIONS if question.key == key]
    return next((question for question in own if len(question.inputs) == datasets), own[0])
