"""Keeps the former name of an argument working after it has been renamed."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


def accept_corpus_keyword(function: Callable[P, R]) -> Callable[P, R]:
    """Let a function's `texts` also be passed as `corpus`, its name in releases 0.1 and 0.2.

    Type checkers, `help` and `inspect.signature` show only `texts`.
    """

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        if "corpus" in kwargs:
            if "texts" in kwargs:
                raise TypeError(f"{function.__name__}() got both 'texts' and 'corpus'; give one")
            kwargs["texts"] = kwargs.pop("corpus")
        return function(*args, **kwargs)

    return call
