"""The warning that a text was too small to estimate discounts from."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from tallygram.errors import warn

# While warnings are deferred, this maps each fallback to the orders that have needed it.
_deferred_warnings: ContextVar[dict[str, set[int]] | None] = ContextVar("deferred", default=None)


def warn_of_fallback(estimates: Sequence[object], fallback: str) -> None:
    """Warn once that `fallback` is used for every order whose discount estimate is None."""
    if failed := [order for order, estimate in enumerate(estimates, 1) if estimate is None]:
        if (deferred := _deferred_warnings.get()) is None:
            warn(_fallback_message(failed, fallback))
        else:
            deferred[fallback].update(failed)


@contextmanager
def defer_fallback_warnings() -> Iterator[None]:
    """Defer the warnings of fallback discounts, and give each once when the `with` block ends."""
    deferred: dict[str, set[int]] = defaultdict(set)
    reset_token = _deferred_warnings.set(deferred)
    try:
        yield
    finally:
        _deferred_warnings.reset(reset_token)
    for fallback, orders in deferred.items():
        warn(_fallback_message(orders, fallback))


def _fallback_message(orders: Collection[int], fallback: str) -> str:
    return (
        "the text is too small or too regular to estimate discounts for order "
        f"{', '.join(map(str, sorted(orders)))}; using {fallback} there"
    )
