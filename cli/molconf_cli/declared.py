"""Give a command the flags of a group of the library's options."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import wraps
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from molconf.api.declaring import Option, declared
from molconf_cli.options import separated

_OWN = ("output", "progress")  # each command words and fills these itself
_Command = Callable[..., None]


def with_options(group: type, but: Collection[str] = ()) -> Callable[[_Command], _Command]:
    """Give a command the flags of a group. Its `options` receives those that the user set.

    The command declares those in `but` itself.
    """
    options = {
        name: declaration
        for name, declaration in declared(group).items()
        if name not in (*_OWN, *but)
    }

    def decorate(command: _Command) -> _Command:
        @wraps(command)
        def call(context: typer.Context, **values: Any) -> None:
            chosen = {}
            for name, (kind, option) in options.items():
                value = values.pop(name)
                source = context.get_parameter_source(name)
                if source is not None and source.name != "DEFAULT":
                    chosen[name] = _python_value(value, kind, option.flag or f"--{name}")
            command(options=chosen, **values)

        only = inspect.Parameter.KEYWORD_ONLY
        command_parameters = inspect.signature(command).parameters
        parameters = [
            p.replace(kind=only) for p in command_parameters.values() if p.name != "options"
        ]
        parameters[2:2] = [_parameter(name, *option) for name, option in options.items()]
        parameters.append(inspect.Parameter("context", only, annotation=typer.Context))
        vars(call)["__signature__"] = inspect.Signature(parameters)
        call.__annotations__ = {p.name: p.annotation for p in parameters}
        return call

    return decorate


def _mapped(kind: Any) -> Any:
    """Return the type of a mapping's values, or None."""
    return next((get_args(k)[1] for k in get_args(kind) if get_origin(k) is Mapping), None)


def _parameter(name: str, kind: Any, option: Option) -> inspect.Parameter:
    repeatable = option.repeatable or _mapped(kind) not in (None, float)
    typed: Any = str | None
    if option.choices:
        typed = Literal[option.choices]
    elif repeatable:
        typed = list[str] | None
    elif {kind, *get_args(kind)} & {bool, int, float}:
        typed = kind
    shown = f" [default: {option.shown}]" if option.shown else ""
    flag = typer.Option(
        *([option.flag] if option.flag else []),
        help=option.help + (" Repeatable." if repeatable else "") + shown,
        metavar=option.metavar,
        min=option.least,
        show_default=not option.shown,
        case_sensitive=False,
    )
    default = None if repeatable else option.default
    only = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, only, default=default, annotation=Annotated[typed, flag])


def _python_value(value: Any, kind: Any, flag: str) -> Any:
    if (inner := _mapped(kind)) is None:
        return value
    settings = value.split(",") if inner is float else value
    if any("=" not in setting for setting in settings):
        raise typer.BadParameter("write NAME=VALUE; see --help.", param_hint=flag)
    texts = {name: text for name, _, text in (setting.rpartition("=") for setting in settings)}
    if inner is float:
        return {name.upper(): separated(text, float, flag)[0] for name, text in texts.items()}
    if get_origin(inner) is Sequence:
        return {name: separated(text, float, flag) for name, text in texts.items()}
    return texts
