"""Restraints as a file states them, before they are matched to atoms."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf, nan
from typing import NamedTuple

from molconf._codes import Note, Reason
from molconf.chemistry import naming
from molconf.chemistry.molecule import split_resnum
from molconf.chemistry.sequence import Chains, Place
from molconf.chemistry.templates import Template
from molconf.experiment.kinds.kind import Measurement
from molconf.experiment.mention import Mention, Mentions
from molconf.experiment.spectra import PeakList, ShiftList, Tags


class Distance(NamedTuple):
    """`averaging` joins a selection's atoms: r⁻⁶ "sum", r⁻⁶ "mean", or their "centre"."""

    alternatives: list[tuple[Mentions, Mentions]]
    line: int
    lower: float = 0.0
    upper: float = inf
    target: float = nan
    weight: float = 1.0
    averaging: str = "sum"
    id: int = 0


class Dihedral(NamedTuple):
    """Four selections, or one residue and the `angle`'s name.

    Those that share a `group` are alternatives: all of one `option` must hold.
    """

    atoms: tuple[Mentions, ...]
    line: int
    lower: float
    upper: float
    weight: float = 1.0
    angle: str = ""
    group: int = 0
    option: int = 0
    id: int = 0


class LinkSite(NamedTuple):
    """One end of a cross-link, as a search engine states it.

    Attributes:
        places: Each protein that the peptide may come from, with the residue's number there. The
            protein is "" if the table names none, and the number is "" if only the peptide says it.
        peptide, place_in_peptide: Its one-letter codes, and the linked residue's index from 0.
    """

    places: tuple[tuple[str, str], ...]
    atom: str = "CA"
    resname: str = ""
    peptide: str = ""
    place_in_peptide: int = 0


class CrossLink(NamedTuple):
    """A distance between two residues whose proteins are yet to be found among the chains.

    Its limits are in Å. Without an upper one, that of its `linker` is taken.
    """

    sites: tuple[LinkSite, LinkSite]
    line: int
    lower: float = 0.0
    upper: float = inf
    target: float = nan
    weight: float = 1.0
    linker: str = ""


class RestraintList(NamedTuple):
    """A list in a NEF or NMR-STAR file: its lines, and tags such as restraint_origin."""

    source: str
    name: str
    first_line: int
    last_line: int
    tags: Tags = ()


Statement = Distance | Dihedral | Measurement


@dataclass
class Statements:
    """The restraints of one file or of one section of it, with its sequence if it has one.

    Attributes:
        skipped: How many were not used, by reason.
        set_aside: The same for shifts and peaks.
        broken: The number of each line that could not be read, and why.
        moved: The molecule's chain and number for each residue that the file numbers otherwise.
        cross_links: They are added to `distances` once the chains are known.
        sided: Each link's first end lies in one input and its second in another, as in DisVis.
        numbered: Its residue numbers are settled, so no offset is looked for.
        lines: The lines that its reader understood, where a file may hold other formats too.
    """

    source: str
    format: str
    distances: list[Distance] = field(default_factory=list)
    dihedrals: list[Dihedral] = field(default_factory=list)
    measurements: list[Measurement] = field(default_factory=list)
    chains: Chains | None = None
    skipped: Counter[Reason] = field(default_factory=Counter)
    broken: list[tuple[int, str]] = field(default_factory=list)
    simulated: bool = False
    notes: list[Note] = field(default_factory=list)
    moved: dict[Place, Place] = field(default_factory=dict)
    lines: set[int] = field(default_factory=set)
    components: list[Template] = field(default_factory=list)
    shift_lists: list[ShiftList] = field(default_factory=list)
    set_aside: Counter[Reason] = field(default_factory=Counter)
    lists: list[RestraintList] = field(default_factory=list)
    peak_lists: list[PeakList] = field(default_factory=list)
    cross_links: list[CrossLink] = field(default_factory=list)
    sided: bool = False
    numbered: bool = False

    def all(self) -> list[Statement]:
        """Return the restraints of every kind."""
        return [*self.distances, *self.dihedrals, *self.measurements]

    def mentions(self) -> Iterator[Mention]:
        for statement in self.all():
            yield from mentions_in(statement)
        yield from (
            s.atom
            for shift_list in self.shift_lists
            for s in shift_list.shifts
            if is_assigned(s.atom)
        )


def mentions_in(statement: Statement) -> list[Mention]:
    """Return every name that a restraint holds."""
    if isinstance(statement, Distance):
        return [m for first, second in statement.alternatives for m in first + second]
    return [mention for selection in statement.atoms for mention in selection]


def atoms_called(chain: str, resnum: str, resname: str, name: str) -> Mentions:
    """Return the selection of one name, which stands for a centre if it is a pseudo-atom's."""
    return (Mention(chain, resnum, resname.upper(), name.upper(), naming.is_pseudo_atom(name)),)


def is_assigned(atom: Mention) -> bool:
    """NEF lets a resonance have a name that matches no residue, such as @31 or 2-1."""
    return (
        split_resnum(atom.resnum) is not None
        and not {"@", "#"} & {atom.chain[:1]}
        and "@" not in atom.name
    )
