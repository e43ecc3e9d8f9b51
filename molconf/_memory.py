"""Keep what a plain function works out about a frozen object on that object."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

_Owner = TypeVar("_Owner")
_Value = TypeVar("_Value")


def remembered(function: Callable[[_Owner], _Value]) -> Callable[[_Owner], _Value]:
    """Keep a function's result for each object that it is called on.

    It is like `cached_property`, but adds no member to a public class.
    """
    key = f"_{function.__name__}"

    @wraps(function)
    def recall(owner: _Owner) -> _Value:
        known = vars(owner)
        if key not in known:
            known[key] = function(owner)
        return known[key]

    return recall
