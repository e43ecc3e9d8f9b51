"""Work out a restraint file's conventions from what it contains."""

from collections.abc import Sequence
from difflib import SequenceMatcher

import numpy as np

from molconf.chemistry.molecule import Molecule, Residue, residues_of
from molconf.chemistry.sequence import Chains, Monomer, Place
from molconf.experiment.matching.selection import Dialect, same_residue
from molconf.experiment.mention import Mention
from molconf.experiment.statements import Statements

_ENOUGH_TO_JUDGE = 50
_LEAST_CORRECTION = 0.8  # Å; that of a methylene is 0.9
_AGREEING_SHARE = 0.95  # of the residues, for two numberings to count as one


def dialect_of(file: Statements, chains: Sequence[str], offset: int) -> Dialect:
    """Read a file's conventions from the names that it uses."""
    mentions = set(file.mentions())
    used = sorted({m.chain for m in mentions if (m.chain, m.resnum) not in file.moved} - {""})
    known = {chain.upper(): chain for chain in chains}
    if all(chain in chains or chain.upper() in known for chain in used):
        mapping = {chain: chain if chain in chains else known[chain.upper()] for chain in used}
    elif len(used) == len(chains) and (len(used) > 1 or not file.moved):
        ends = [chain[-1].upper() for chain in used]  # as in the segments PROA and PROB
        lettered = sorted(ends) == sorted(known)
        mapping = dict(zip(used, [known[end] for end in ends] if lettered else chains))
    else:
        mapping = {} if numbers_repeat(mentions) else dict.fromkeys(used, "")
    renamed = {}
    names = {(mention.resname.upper()[:3], mention.name.upper()) for mention in mentions}
    if file.format in ("CYANA", "Discover") and ("GLY", "HA1") in names:
        renamed = {("GLY", "HA1"): "HA2", ("GLY", "HA2"): "HA3"}
    if file.format == "XPLOR" and any(name in ("H2''", 'H2"') for _, name in names):
        renamed |= {(base, "H2'"): "HO2'" for base in "ACGU"}
    return Dialect(offset, mapping, renamed, file.moved)


def numbers_repeat(mentions: set[Mention]) -> bool:
    """Return whether two of the named chains use one residue number."""
    places = {
        (mention.chain, mention.resnum) for mention in mentions if mention.chain and mention.resnum
    }
    return len({resnum for _, resnum in places}) < len(places)


def has_pseudo_atom_corrections(files: Sequence[Statements]) -> bool:
    """A limit on a centre must be longer than one on an atom; converted files often are not."""
    limits: dict[bool, list[float]] = {True: [], False: []}
    for distance in (d for file in files for d in file.distances if np.isfinite(d.upper)):
        limits[any(m.centroid for side in distance.alternatives[0] for m in side)].append(
            distance.upper
        )
    if min(map(len, limits.values())) < _ENOUGH_TO_JUDGE:
        return True
    centres, atoms = (np.quantile(limits[kind], 0.98) for kind in (True, False))
    return bool(centres > atoms + _LEAST_CORRECTION)


def _aligned(
    monomers: Sequence[Monomer], residues: Sequence[Residue]
) -> list[tuple[Monomer, Residue]]:
    """Return each stated chain with the free chain most like it.

    Renamed residues keep their places.
    """
    free = {
        chain: [r for r in residues if r.chain == chain]
        for chain in dict.fromkeys(r.chain for r in residues)
    }
    pairs: list[tuple[Monomer, Residue]] = []
    for chain in dict.fromkeys(monomer.chain for monomer in monomers):
        chain_monomers = [monomer for monomer in monomers if monomer.chain == chain]
        offers = []
        for name, free_monomers in free.items():
            names = [r.template.name if r.template else r.resname for r in free_monomers]
            known = [monomer.resname for monomer in chain_monomers]
            steps = SequenceMatcher(None, known, names, autojunk=False).get_opcodes()
            found = [
                pair
                for step, a, b, c, d in steps
                if (
                    b - a == d - c
                    and (b - a < 3) == (step == "replace" and len(chain_monomers) > 2)
                )
                or (step == "equal" and len(steps) < 6)
                for pair in zip(chain_monomers[a:b], free_monomers[c:d])
            ]
            alike = sum(
                same_residue(m.resname, r) and (m.resname == r.resname or len(chain_monomers) > 2)
                for m, r in found
            )
            offers.append(
                ((alike, name == chain, sum(m.resnum == r.resnum for m, r in found)), name, found)
            )
        if offers and (best := max(offers, key=lambda offer: offer[0]))[0][0]:
            pairs += best[2]
            free[best[1]] = [
                r for r in free[best[1]] if not any(r is other for _, other in best[2])
            ]
    return pairs


def renumbering(sequence: Chains, molecule: Molecule) -> dict[Place, Place]:
    """Pair a file's own sequence with the molecule's, unless their numbers already agree."""
    residues = residues_of(molecule)
    monomers = sequence.monomers
    numbered = {(residue.chain, residue.resnum): residue for residue in residues}
    agreeing = sum(
        (m.chain, m.resnum) in numbered and same_residue(m.resname, numbered[m.chain, m.resnum])
        for m in monomers
    )
    if agreeing >= _AGREEING_SHARE * min(len(monomers), len(residues)):
        return {}
    pairs = _aligned(monomers, residues)
    if len(pairs) <= max(agreeing, 0.7 * min(len(monomers), len(residues))):
        return {}
    moved = {
        (m.chain, m.resnum): (m.chain, f"{m.resnum} ({m.resname})") for m in monomers
    }  # no match
    moved |= {
        (monomer.chain, monomer.resnum): (residue.chain, residue.resnum)
        for monomer, residue in pairs
    }
    return moved | {("", resnum): place for (_, resnum), place in moved.items()}
