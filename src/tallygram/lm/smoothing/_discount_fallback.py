"""The warning that a text was too small to estimate discounts from."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from tallygram.errors import warn

# While warnings are held back: for each fallback, the orders that have needed it.
_held: ContextVar[dict[str, set[int]] | None] = ContextVar("held", default=None)


def warn_of_fallback(estimates: Sequence[object], fallback: str) -> None:
    """One warning for all the orders whose estimate is None."""
    if failed := [order for order, estimate in enumerate(estimates, 1) if estimate is None]:
        if (held := _held.get()) is None:
            warn(_message(failed, fallback))
        else:
            held[fallback].update(failed)


@contextmanager
def one_warning_a_fallback() -> Iterator[None]:
    """Warn of each fallback once, at the end, however many models are estimated meanwhile."""
    held: dict[str, set[int]] = defaultdict(set)
    before = _held.set(held)
    try:
        yield
    finally:
        _held.reset(before)
    for fallback, orders in held.items():
        warn(_message(orders, fallback))


def _message(orders: Collection[int], fallback: str) -> str:
    return (
        "the text is too small or too regular to estimate discounts for order "
        f"{', '.join(map(str, sorted(orders)))}; using {fallback} there"
    )
