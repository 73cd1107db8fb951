"""Cache the results of a function on the immutable object that it is computed from.

This does what `cached_property` does, for a function in another module than the object's class.
`functools.cache` would keep the object alive for ever, and so would a `WeakKeyDictionary` whenever
a result refers back to the object.
"""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, TypeVarTuple


class CacheOwner:
    """A base class for objects that hold the results of `cached_per_object` functions.

    A copy, pickled or not, starts with no cached results, so it may be given other contents.
    """

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self).copy()
        state.pop("_cached_results", None)
        return state


_Owner = TypeVar("_Owner", bound=CacheOwner)
_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")


def cached_per_object(
    function: Callable[[_Owner, *_Arguments], _Result],
) -> Callable[[_Owner, *_Arguments], _Result]:
    """Decorate a function so that its results are kept for as long as its first argument lives.

    Any further arguments must be positional and hashable. Threads that call at the same time may
    each compute the result, but they all receive the one that was stored first.
    """

    @wraps(function)
    def cached(owner: _Owner, /, *arguments: *_Arguments) -> _Result:
        results: dict[Hashable, _Result] = vars(owner).setdefault("_cached_results", {})
        key = function, arguments
        if key not in results:
            results.setdefault(key, function(owner, *arguments))
        return results[key]

    return cached
