"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from typer import BadParameter, Option

_Value = TypeVar("_Value")


Seed = Annotated[int, Option(min=0, help="The same seed gives the same result.")]
# Accepted and ignored, so that a pipeline may pass --seed to any command.
IdleSeed = Annotated[int, Option("--seed", hidden=True)]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print only notes and errors.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Threads = Annotated[
    int | None, Option("--workers", min=1, help="Threads to use. [default: all cores]")
]
Plot = Annotated[Path | None, Option(help="Draw the result: .png, .svg or .pdf.")]
ViewerScript = Annotated[
    Path | None, Option(help="Embed this 3Dmol-min.js, so that the 3-D view works offline.")
]

Reference = Annotated[str | None, Option(help="A structure or PDB id to compare with.")]
Save = Annotated[Path | None, Option(help="Save the whole run as HDF5.")]
Report = Annotated[bool, Option(help="Write an HTML report beside the model.")]

Scripts = Annotated[
    bool,
    Option("--scripts", help="Write PyMOL and ChimeraX scripts that show models and violations."),
]
Atoms = Annotated[
    Literal["all", "heavy", "backbone", "ca"],
    Option(case_sensitive=False, help="Which atoms to take."),
]
Noise = Annotated[float, Option(min=0, help="Their relative noise.")]

Similarity = Annotated[
    bool, Option("--similarity", help="The values are similarities; a distance is 1 minus one.")
]
Anchors = Annotated[Path | None, Option(help="A table id,x,y of points whose positions are known.")]
RadioRange = Annotated[
    float | None, Option(help="Measured pairs are nearer than this, and all others farther.")
]


def separated(text: str, convert: Callable[[str], _Value], option: str) -> list[_Value]:
    """Return the values of an option such as --noise 0.1,0.2."""
    try:
        return [convert(part.strip()) for part in text.split(",")]
    except ValueError:
        raise BadParameter(
            f"cannot read {text!r}; see --help for its form.", param_hint=option
        ) from None


def given(**settings: _Value | None) -> dict[str, Any]:
    """Return the options that the user set, so that the library's defaults hold for the rest."""
    return {name: value for name, value in settings.items() if value is not None}
