"""How a declaration of options becomes a signature, a help text and the record of a run."""

import inspect
import textwrap
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache, wraps
from typing import Any, TypeVar, cast, get_args, get_type_hints

from molconf._errors import InputError, listing, require_choice, require_count, require_range

_Call = TypeVar("_Call", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    """What there is to know of one option, beside its name and its type.

    Attributes:
        choices, least, most: The values that are allowed.
        flag, metavar: How a command spells it, if not as --its-name and --no-its-name.
        shown: The default in words, where its value says nothing.
        files: Its value names files, which are inputs.
        repeatable: A command takes it more than once, and passes on a list.
        recorded: A saved run keeps it.
    """

    default: Any
    help: str
    choices: tuple[str, ...] = ()
    least: float | None = None
    most: float | None = None
    flag: str = ""
    metavar: str | None = None
    shown: str = ""
    files: bool = False
    repeatable: bool = False
    recorded: bool = True


@cache
def declared(group: type) -> dict[str, tuple[Any, Option]]:
    """Return the type and the declaration of each option in a group."""
    hints = get_type_hints(group, include_extras=True)
    return {name: (get_args(hint)[0], get_args(hint)[1]) for name, hint in hints.items()}


def complete(group: type, passed: Mapping[str, Any], caller: str) -> dict[str, Any]:
    """Return the given options, checked, with the defaults of the others."""
    options = declared(group)
    for name, value in passed.items():
        if name not in options:
            raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}")
        kind, option = options[name]
        if value is None and option.default is None:
            continue
        if option.choices:
            require_choice(name, value.lower() if name == "atoms" else value, option.choices)
        if option.least is not None:
            check: Any = require_count if int in (kind, *get_args(kind)) else require_range
            check(name, value, option.least, option.most or float("inf"))
    return {name: passed.get(name, option.default) for name, (_, option) in options.items()}


class UnusedOptions(InputError):
    """Options were given that do not apply to the input. `names` are their names in Python."""

    names: tuple[str, ...] = ()


def flag_of(name: str, option: Option, value: object = True) -> str:
    """Return how a command spells an option that has this value."""
    return option.flag or f"--{'no-' if value is False else ''}{name.replace('_', '-')}"


def refuse_unused(
    group: type, options: Mapping[str, Any], why: str, but: Collection[str] = ()
) -> None:
    """Refuse any option of a `group` that is not at its default, apart from those in `but`."""
    unused = {
        name: flag_of(name, option, options[name])
        for name, (_, option) in declared(group).items()
        if name in options and name not in but and not _is_default(options[name], option)
    }
    if unused:
        error = UnusedOptions(f"{listing(unused.values())} cannot be used, since {why}. Drop it.")
        error.names = tuple(unused)
        raise error


def _is_default(value: object, option: Option) -> bool:
    if option.default in (None, ()):
        return value is None or (isinstance(value, list | tuple | Mapping) and not value)
    return bool(value == option.default)


def takes(group: type) -> Callable[[_Call], _Call]:
    """Fill in a call's `**options`, and spell them out for `help` and `inspect.signature`."""

    def decorate(function: _Call) -> _Call:
        signature = inspect.signature(function)
        plain_parameters = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        names = {parameter.name for parameter in plain_parameters}

        @wraps(function)
        def call(*arguments: Any, **passed: Any) -> Any:
            named = {name: passed.pop(name) for name in names & passed.keys()}
            return function(*arguments, **named, **complete(group, passed, function.__name__))

        added = []
        lines = []
        for name, (kind, option) in declared(group).items():
            only = inspect.Parameter.KEYWORD_ONLY
            added.append(inspect.Parameter(name, only, default=option.default, annotation=kind))
            text = f"{name}: {option.help}" + (
                f" By default {option.shown}." if option.shown else ""
            )
            lines += textwrap.wrap(text, 96, initial_indent=" " * 4, subsequent_indent=" " * 8)
        vars(call)["__signature__"] = signature.replace(parameters=plain_parameters + added)
        call.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Keyword Args:", *lines])
        return cast(_Call, call)

    return decorate


def recorded(group: type, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that a saved run keeps, in the form in which it gives them back."""
    kept = (name for name, (_, option) in declared(group).items() if option.recorded)
    return {name: _plain(options[name]) for name in kept}


def input_files(group: type, options: Mapping[str, Any]) -> list[Any]:
    """Return the values of the options that name input files."""
    named = (options.get(name) for name, (_, option) in declared(group).items() if option.files)
    return [
        one
        for value in named
        for one in (value if isinstance(value, list | tuple) else [value])
        if one is not None
    ]


def _plain(value: Any) -> Any:
    """JSON holds no NumPy values, and its lists come back as tuples."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {name: _plain(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    return int(value) if isinstance(value, int) and not isinstance(value, bool) else value
