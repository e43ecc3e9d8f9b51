"""Choose each histidine's tautomer by its shifts."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import nan

from molconf._codes import Note
from molconf._errors import listing
from molconf.chemistry.sequence import Chains, Monomer, Place
from molconf.experiment.matching.dialects import dialect_of
from molconf.experiment.statements import Statements

_ON_NE2 = ("+HE2", "-HD1")
_BARE = 215.0  # ppm; a ring nitrogen lies near 168 with a proton, and near 250 without
_CHARGED = 195.0  # ppm; both nitrogens of the cation lie below this
# From CD2 to CE1 in ppm, with the proton on NE2. It is near 16 in the cation, and 12 with the
# proton on ND1 (Barraud et al., 2012).
_CARBON_GAP = (17.0, 25.0)


def with_tautomers(
    chains: Chains, files: Sequence[Statements], offset: int
) -> tuple[Chains, list[Note]]:
    """Move the ring's proton from ND1 to NE2 where the shifts say so, unless the sequence does."""
    names = list(dict.fromkeys(monomer.chain for monomer in chains.monomers))
    shifts = defaultdict[Place, dict[str, float]](dict)
    for file in files:
        dialect = dialect_of(file, names, offset)
        for shift in (shift for listed in file.shift_lists for shift in listed.shifts):
            shifts[dialect.place(shift.atom)].setdefault(shift.atom.name.upper(), shift.value)
    linked = {end[:2] for link in chains.links for end in link}

    def is_moved(m: Monomer) -> bool:
        is_stated = m.variant or {"HD1", "HE2"} & {*m.atoms} or (m.chain, m.resnum) in linked
        ring = shifts["", m.resnum] | shifts[m.chain, m.resnum]
        return m.resname == "HIS" and not is_stated and _is_on_ne2(ring)

    if not (moved := list(filter(is_moved, chains.monomers))):
        return chains, []
    monomers = (replace(m, variant=_ON_NE2) if m in moved else m for m in chains.monomers)
    where = listing(f"{m.chain} {m.resnum}".strip() for m in moved)
    text = f"By their shifts, these histidines are neutral with the proton on NE2: {where}."
    return replace(chains, monomers=tuple(monomers)), [Note("tautomer_inferred", text)]


def _is_on_ne2(shifts: Mapping[str, float]) -> bool:
    nd1, ne2, cd2, ce1 = (shifts.get(name, nan) for name in ("ND1", "NE2", "CD2", "CE1"))
    if "HD1" in shifts or ne2 > _BARE or nd1 < _CHARGED:
        return False
    return nd1 > _BARE or "HE2" in shifts or _CARBON_GAP[0] < ce1 - cd2 < _CARBON_GAP[1]
