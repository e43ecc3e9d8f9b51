"""The one error and the one warning that molconf raises about its input."""

import math
import warnings
from collections.abc import Iterable
from numbers import Integral


class InputError(ValueError):
    """Input that cannot be used. The message says what is wrong, where, and what to do."""


class InputWarning(UserWarning):
    """Input that was used, but not exactly as given."""


def warn(message: str) -> None:
    """Issue an `InputWarning`: the input was used, but not exactly as given."""
    warnings.warn(message, InputWarning, stacklevel=3)


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join the first few items and count the rest.

    >>> listing("abcde", most=2)
    'a, b and 3 more'
    """
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def plural(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 atom" and "2,000 atoms"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def require_range(name: str, value: float, low: float, high: float = math.inf) -> None:
    """Refuse a value that is not finite or lies outside these limits."""
    if not (low <= value <= high and math.isfinite(value)):
        allowed = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {allowed}; got {value}.")


def require_count(name: str, value: int, low: int = 1, high: float = math.inf) -> None:
    """Refuse what is no whole number within these limits."""
    if not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number; got {value!r}.")
    require_range(name, value, low, high)


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is none of the choices, and list them."""
    if value not in list(choices):
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")
