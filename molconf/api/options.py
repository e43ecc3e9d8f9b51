"""Every option of the calls on molecules, declared once.

The calls' signatures and help, the commands, `batch` and the record in a saved run follow from
these. Nothing heavy is imported here, since --help reads it.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypedDict

from molconf import _limits
from molconf._automatic import AUTOMATIC
from molconf.api.declaring import Option
from molconf.numerics.threads import Progress, silent

_Path = str | os.PathLike[str]


class Matching(TypedDict, total=False):
    """How the names in files find their atoms."""

    offset: Annotated[
        int, Option(AUTOMATIC, "Added to the files' residue numbers.", shown="any clear shift")
    ]
    components: Annotated[
        _Path | Sequence[_Path],
        Option(
            (),
            "Residues and ligands: CIF, CYANA .lib or .smi files, or NAME=SMILES.",
            flag="--component",
            repeatable=True,
            files=True,
            recorded=False,
        ),
    ]


class Sequencing(Matching, total=False):
    """Which chains the files speak of."""

    sequence: Annotated[
        Any,
        Option(
            None,
            "Letters, FASTA, a .seq file, SMILES, or a structure (names only). Each adds chains.",
            repeatable=True,
            files=True,
            recorded=False,
        ),
    ]
    linker: Annotated[
        str | None,
        Option(
            None,
            "For cross-links that state no length: a linker such as DSSO, or a limit in Å.",
            metavar="NAME",
            shown="the table's own linker, or DSS",
        ),
    ]
    copies: Annotated[
        int, Option(1, "Build an oligomer of this many copies of the chain.", least=1, most=26)
    ]


class Assembly(Sequencing, total=False):
    """The same, with how they are joined."""

    links: Annotated[
        str | Sequence[str],
        Option(
            (), "Further bonds, such as 5:SG-20:SG or A:1:N-A:12:C.", flag="--link", repeatable=True
        ),
    ]
    symmetry: Annotated[
        str | None, Option(None, "Keep identical chains symmetric, as in C2.", metavar="Cn")
    ]


class Seeding(TypedDict, total=False):
    seed: Annotated[int, Option(0, "The same seed gives the same result.", least=0)]


class Simulating(TypedDict, total=False):
    """What to take from a structure, and how to simulate bounds from it."""

    simulate: Annotated[
        str,
        Option(
            "bounds",
            "What to simulate: the papers' bounds, or an NMR study's NOEs.",
            ("bounds", "noe"),
        ),
    ]
    false_pairs: Annotated[
        float, Option(0.0, "Add so many false pairs, as a share of the true ones.", least=0, most=1)
    ]
    model: Annotated[int, Option(1, "Which model of a structure to take.")]
    chains: Annotated[
        str | Sequence[str] | None,
        Option(None, "Which chains or residues of a structure to take, such as A,B or A:10-25."),
    ]
    atoms: Annotated[str, Option("all", "Which atoms to take.", ("all", "heavy", "backbone", "ca"))]
    ligands: Annotated[bool, Option(False, "Keep ligands and ions.", flag="--ligands")]
    water: Annotated[bool, Option(False, "Keep water.", flag="--water")]
    cutoff: Annotated[
        float | None,
        Option(
            None, "Simulate pairs nearer than this, in Å.", shown="6; backbone 8; CA 12; NOEs 5"
        ),
    ]


class Sampling(TypedDict, total=False):
    """How much of the structure's distances is kept, and how exactly."""

    keep: Annotated[float, Option(0.5, "The share of those pairs to keep.", least=0, most=1)]
    noise: Annotated[float, Option(0.1, "Their relative noise.", least=0)]


class Comparing(TypedDict, total=False):
    reference: Annotated[
        Any,
        Option(
            None,
            "A structure or PDB id to compare with. It plays no part in the calculation.",
            files=True,
            recorded=False,
        ),
    ]


class Timing(TypedDict, total=False):
    time_limit: Annotated[
        float, Option(600.0, "Seconds after which annealing adds no more attempts.", least=0)
    ]


class Running(Seeding, total=False):
    """How a calculation runs, and where its models go."""

    output: Annotated[
        _Path | None,
        Option(
            None,
            "Write the models here. A format that cannot hold them is refused before the work.",
            recorded=False,
        ),
    ]
    workers: Annotated[
        int | None,
        Option(
            None,
            "Threads to use; the result does not depend on it.",
            least=1,
            shown="all cores",
            recorded=False,
        ),
    ]
    progress: Annotated[
        Progress,
        Option(
            silent,
            "Called with a stage's name and the share of the work that is done.",
            recorded=False,
        ),
    ]


class Annealing(Comparing, Timing, total=False):
    """What every calculation of models takes."""

    start: Annotated[
        Any,
        Option(
            None,
            "A predicted or known structure to begin from. It is no restraint.",
            metavar="MODEL",
            files=True,
            recorded=False,
        ),
    ]
    fix: Annotated[
        Any,
        Option(
            None,
            "A model of a part of the molecule. Its atoms stay where they are.",
            metavar="MODEL",
            files=True,
            recorded=False,
        ),
    ]
    rigid: Annotated[
        Any,
        Option(
            None,
            "A model of a part of the molecule. Its atoms keep their shape, and move as one.",
            metavar="MODEL",
            repeatable=True,
            files=True,
            recorded=False,
        ),
    ]
    plddt: Annotated[
        bool | None,
        Option(
            None,
            "The start's B column holds pLDDT, so that its unsure parts count for less.",
            shown="as its header and values suggest",
        ),
    ]
    rdcs: Annotated[bool, Option(True, "Use RDCs. Their Q is reported either way.")]
    helix_bias: Annotated[
        bool, Option(True, "Draw the stems of nucleic acids towards an A-form or B-form helix.")
    ]
    select: Annotated[
        str | None,
        Option(
            None,
            "Take these residues as the ordered ones, for the precision, quality and error.",
            metavar="SELECTION",
            shown="those on which the models agree",
        ),
    ]


class Calculating(Annealing, Running, total=False):
    """The same, with what a batch sets for each job."""

    deposit: Annotated[
        _Path | None,
        Option(
            None,
            "Write one mmCIF and one NEF file for the wwPDB into this folder.",
            metavar="FOLDER",
            recorded=False,
        ),
    ]


class Interpreting(TypedDict, total=False):
    """What overrules molconf's own reading of the peak lists."""

    axes: Annotated[
        Mapping[str, str] | None,
        Option(
            None,
            "By the name of a list, a letter for each axis, as in NhH. H is"
            " bonded to the capital C or N, and h to the small one, if any.",
            metavar="LIST=NhH",
        ),
    ]
    lists: Annotated[
        Mapping[str, str] | None,
        Option(
            None,
            "By the name of a list: plain; filtered, if its NOEs join molecules; A-B, if they join"
            " these chains; trusted, to keep its labels. Join several by +. A list that is named"
            " here is used even if it seems to repeat another.",
            flag="--list",
            metavar="LIST=KIND",
        ),
    ]
    deuterated: Annotated[
        bool | None,
        Option(
            None,
            "The sample has protons only on amides and on the methyls that have shifts.",
            shown="if hardly any CH or CH₂ has a shift",
        ),
    ]
    referencing: Annotated[
        Mapping[str, Sequence[float]] | None,
        Option(
            None,
            "By the name of a list, how far each axis lies above the shifts, in ppm.",
            metavar="LIST=PPM,...",
        ),
    ]
    widths: Annotated[
        Mapping[str, Sequence[float]] | None,
        Option(
            None,
            "By the name of a list, the width in ppm by which each axis is aliased, or 0.",
            metavar="LIST=PPM,...",
        ),
    ]
    tolerances: Annotated[
        Mapping[str, float] | None,
        Option(
            None,
            "How near a peak must lie to a shift, in ppm, for H, C and N.",
            metavar="H=PPM,C=PPM,N=PPM",
            shown="from the peaks",
        ),
    ]


class ReadOptions(Assembly, Simulating, Sampling, Seeding, total=False):
    """Those of `molconf.read_restraints`."""


class _Folding(TypedDict, total=False):
    method: Annotated[
        str,
        Option(
            "sqredm",
            "preeedm finds and lists false restraints; fits folds onto a shell.",
            ("sqredm", "preeedm", "fits"),
        ),
    ]
    models: Annotated[
        int | None,
        Option(
            None,
            "Models to keep.",
            least=1,
            most=_limits.MODELS,
            shown="20 for NMR data and contacts, else 1",
        ),
    ]
    chemistry: Annotated[
        bool, Option(True, "Use ideal residues. The papers' protocol goes without.")
    ]
    refine: Annotated[
        bool, Option(True, "Refine. Without it, dense bounds give the solver's own result.")
    ]
    penalty: Annotated[
        float | None,
        Option(
            None,
            "The solvers' ρ, for dense bounds. A larger one holds them more firmly.",
            shown="3000",
        ),
    ]


class FoldOptions(_Folding, Calculating, Assembly, Simulating, Sampling, total=False):
    """Those of `molconf.fold`."""


class _Assigning(TypedDict, total=False):
    keep_assignments: Annotated[
        bool,
        Option(
            False,
            "Use the NOEs and peak assignments that the files hold.",
            flag="--keep-assignments",
        ),
    ]
    stereo: Annotated[
        str,
        Option(
            "coded",
            "Which stereo-assignments of the shifts stay fixed: those that the list codes as"
            " measured, all that it names, or none.",
            choices=("coded", "fixed", "floating"),
        ),
    ]
    shift_dihedrals: Annotated[
        bool, Option(True, "Predict φ and ψ from the shifts, where no file gives them.")
    ]


class AssignOptions(_Assigning, Calculating, Assembly, Interpreting, total=False):
    """Those of `molconf.assign`."""

    models: Annotated[int, Option(20, "Models to keep.", least=1, most=_limits.MODELS)]


class CompleteOptions(Comparing, Matching, Timing, Running, total=False):
    """Those of `molconf.complete`."""

    sequence: Annotated[
        Any,
        Option(
            None,
            "The full sequence, as FASTA or a .seq file. Residues that differ are mutated.",
            shown="the file's own",
            repeatable=True,
            files=True,
            recorded=False,
        ),
    ]
    rebuild: Annotated[
        str | None,
        Option(None, "Build these residues anew, such as A:30-41.", metavar="SELECTION"),
    ]
    hydrogens: Annotated[bool, Option(False, "Add the hydrogens too.", flag="--hydrogens")]
    ends: Annotated[
        bool, Option(False, "Add the missing ends of chains too, as coils.", flag="--ends")
    ]
    models: Annotated[int, Option(1, "Models to keep.", least=1, most=_limits.MODELS)]


class DockOptions(Comparing, Sequencing, Timing, Running, total=False):
    """Those of `molconf.dock`."""

    sequence: Annotated[
        Any,
        Option(
            None,
            "The sequences by whose titles and numbers the restraints name the parts.",
            repeatable=True,
            files=True,
            recorded=False,
        ),
    ]
    symmetry: Annotated[
        str | None, Option(None, "Build a symmetric ring of copies, as in C3.", metavar="Cn")
    ]
    flexible: Annotated[
        str | None,
        Option(None, "Let these residues move, such as A:30-41.", metavar="SELECTION"),
    ]
    active: Annotated[
        str | None,
        Option(
            None, "Residues that are at the interface, such as A:8,12,B:40.", metavar="SELECTION"
        ),
    ]
    passive: Annotated[
        str | None, Option(None, "Residues that may be at the interface.", metavar="SELECTION")
    ]
    models: Annotated[int, Option(10, "Distinct poses to keep.", least=1, most=100)]


class CheckOptions(Comparing, Sequencing, Interpreting, total=False):
    """Those of `molconf.check`."""

    select: Annotated[
        str | None,
        Option(
            None,
            "Judge only this part, such as A:10-25,40,B, with the restraints that lie within it.",
            metavar="SELECTION",
        ),
    ]


class BatchOptions(
    _Folding, _Assigning, Annealing, Assembly, Simulating, Interpreting, total=False
):
    """Those that `molconf.batch` passes on to `fold` or `assign`."""

    assign: Annotated[
        bool | None,
        Option(
            None,
            "Assign each input's peaks.",
            flag="--assign",
            shown="if it has peaks and no distances",
        ),
    ]
