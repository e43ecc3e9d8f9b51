"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from typer import BadParameter, CallbackParam, Context, Option

_Value = TypeVar("_Value")


def _if_typed(context: Context, parameter: CallbackParam, value: int) -> int | None:
    """So that a 0 which the user typed differs from the default."""
    source = context.get_parameter_source(parameter.name or "")
    return None if source is None or source.name == "DEFAULT" else value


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

Method = Annotated[
    Literal["sqredm", "preeedm", "fits"],
    Option(
        case_sensitive=False,
        help="preeedm finds and lists false restraints; fits folds onto a shell.",
    ),
]
Models = Annotated[
    int | None,
    Option(min=1, help="Models to keep. [default: 20 for NMR data and contacts, else 1]"),
]
Chemistry = Annotated[
    bool, Option(help="Use ideal residues. --no-chemistry is the papers' protocol.")
]
Refine = Annotated[
    bool, Option(help="--no-refine gives the solver's own result, from dense bounds.")
]
Reference = Annotated[str | None, Option(help="A structure or PDB id to compare with.")]
Sequence = Annotated[
    str | None, Option(help="FASTA, a .seq file, or a structure (names and numbering only).")
]
Offset = Annotated[
    int | None,
    Option(
        callback=_if_typed,
        show_default=False,
        help="Add this to the restraints' residue numbers. [default: any clear shift]",
    ),
]
Components = Annotated[
    list[str] | None,
    Option(
        "--component",
        help="A residue or ligand: a CIF, CYANA .lib or .smi file, or NAME=SMILES. Repeatable.",
    ),
]
Links = Annotated[
    list[str] | None,
    Option("--link", help="A bond, such as 5:SG-20:SG or A:1:N-A:12:C. Repeatable."),
]
Copies = Annotated[int, Option(min=1, help="Build an oligomer of this many copies of the chain.")]
Symmetry = Annotated[str | None, Option(metavar="Cn", help="Keep identical chains symmetric.")]
Rdcs = Annotated[bool, Option(help="Use RDCs. --no-rdcs still reports their Q, as a check.")]
KeepAssignments = Annotated[
    bool, Option("--keep-assignments", help="Use the NOEs and assignments that the files hold.")
]
Save = Annotated[Path | None, Option(help="Save the whole run as HDF5.")]
Report = Annotated[bool, Option(help="Write an HTML report beside the model.")]
TimeLimit = Annotated[
    float, Option(min=0, help="Seconds after which annealing adds no more attempts.")
]

Model = Annotated[int, Option(min=1, help="Which model of a structure to take.")]
Chains = Annotated[str | None, Option(help="Which chains of a structure to take, such as A,B.")]
Atoms = Annotated[
    Literal["all", "heavy", "backbone", "ca"],
    Option(case_sensitive=False, help="Which atoms to take."),
]
Ligands = Annotated[bool, Option("--ligands", help="Keep ligands and ions.")]
Water = Annotated[bool, Option("--water", help="Keep water.")]
Cutoff = Annotated[
    float | None,
    Option(help="Simulate pairs nearer than this, in Å. [default: 6; backbone 8; CA 12]"),
]
Keep = Annotated[float, Option(min=0, max=1, help="The share of those pairs to keep.")]
Noise = Annotated[float, Option(min=0, help="Their relative noise.")]

Similarity = Annotated[
    bool, Option("--similarity", help="The values are similarities; a distance is 1 minus one.")
]
Anchors = Annotated[Path | None, Option(help="A table id,x,y of points whose positions are known.")]
RadioRange = Annotated[
    float | None, Option(help="Measured pairs are nearer than this, and all others farther.")
]


def separated(text: str, convert: Callable[[str], _Value], option: str) -> list[_Value]:
    """The values of an option such as --noise 0.1,0.2."""
    try:
        return [convert(part.strip()) for part in text.split(",")]
    except ValueError:
        raise BadParameter(
            f"cannot read {text!r}; see --help for its form.", param_hint=option
        ) from None


def given(**settings: _Value | None) -> dict[str, Any]:
    """Those that the user set, so that the library's defaults hold for the rest."""
    return {name: value for name, value in settings.items() if value is not None}
