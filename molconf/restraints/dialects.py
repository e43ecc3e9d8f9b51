"""Work out a restraint file's conventions from what it contains."""

from collections.abc import Sequence
from difflib import SequenceMatcher

import numpy as np

from molconf.chemistry.molecule import Molecule, residues_of
from molconf.chemistry.sequence import Chains, Place
from molconf.restraints.selection import Dialect, same_residue
from molconf.restraints.statements import Mention, Statements

_ENOUGH_TO_JUDGE = 50
_LEAST_CORRECTION = 0.25  # Å


def dialect_of(file: Statements, chains: Sequence[str], offset: int) -> Dialect:
    """Read a file's conventions from the names that it uses."""
    mentions = set(file.mentions())
    used = sorted({mention.chain for mention in mentions} - {""})
    known = {chain.upper(): chain for chain in chains}
    if all(chain in chains or chain.upper() in known for chain in used):
        mapping = {chain: chain if chain in chains else known[chain.upper()] for chain in used}
    elif len(used) == len(chains):
        mapping = dict(zip(used, chains))
    else:
        mapping = {} if numbers_repeat(mentions) else dict.fromkeys(used, "")
    renamed = {}
    names = {(mention.resname.upper()[:3], mention.name.upper()) for mention in mentions}
    if file.format == "CYANA" and ("GLY", "HA1") in names:
        renamed = {("GLY", "HA1"): "HA2", ("GLY", "HA2"): "HA3"}
    if file.format == "XPLOR" and any(name in ("H2''", 'H2"') for _, name in names):
        renamed |= {(base, "H2'"): "HO2'" for base in "ACGU"}
    return Dialect(offset, mapping, renamed)


def numbers_repeat(mentions: set[Mention]) -> bool:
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


def renumbering(sequence: Chains, molecule: Molecule) -> dict[Place, Place]:
    """Pair a file's own sequence with the molecule's, unless their numbers already agree."""
    residues, monomers = residues_of(molecule), sequence.monomers
    numbered = {(residue.chain, residue.resnum): residue for residue in residues}
    agreeing = sum(
        (m.chain, m.resnum) in numbered and same_residue(m.resname, numbered[m.chain, m.resnum])
        for m in monomers
    )
    if agreeing >= 0.95 * min(len(monomers), len(residues)):
        return {}
    names = [residue.template.name if residue.template else residue.resname for residue in residues]
    blocks = SequenceMatcher(
        None, [m.resname for m in monomers], names, autojunk=False
    ).get_matching_blocks()
    pairs = [
        (monomers[b.a + k], residues[b.b + k]) for b in blocks if b.size > 2 for k in range(b.size)
    ]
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
