"""Makes a question a collective call when it is given a communicator."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from magscale.operators.collective import run_together

Question = TypeVar("Question", bound=Callable[..., Any])


def collective(question: Question) -> Question:
    """With `comm`, the body runs on rank 0 alone, where `comm` is then the ranks' leader."""

    @wraps(question)
    def ask(*arguments: Any, **keywords: Any) -> Any:
        if keywords.get("comm") is None:
            return question(*arguments, **keywords)
        return run_together(
            keywords["comm"], lambda leader: question(*arguments, **{**keywords, "comm": leader})
        )

    return cast(Question, ask)
