"""Settle which molecule a set of restraint files speaks of."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from molconf._errors import InputError, listing
from molconf.chemistry.molecule import Molecule, split_resnum
from molconf.chemistry.sequence import (
    AtomPlace,
    Chains,
    Place,
    build_molecule,
    follows,
    monomer_named,
)
from molconf.chemistry.templates import Template, bundled_templates
from molconf.restraints.dialects import dialect_of, numbers_repeat
from molconf.restraints.selection import Dialect
from molconf.restraints.statements import Mention, Statements

_DISULFIDE = 2.6  # an upper limit between two SG atoms that only a bond can meet


def chains_from_mentions(files: Sequence[Statements]) -> Chains:
    """The sequence, where the restraints name every residue from first to last."""
    named = {(m.chain, m.resnum): m.resname for file in files for m in file.mentions() if m.resname}
    places = sorted(
        (p for p in named if split_resnum(p[1])), key=lambda p: (p[0], split_resnum(p[1]))
    )
    gaps = [
        f"{a[1]} and {b[1]}"
        for a, b in pairwise(places)
        if a[0] == b[0] and not follows(a[1], b[1])
    ]
    if gaps or not places:
        lack = f"names no residue between {listing(gaps, 3)}" if gaps else "holds no sequence"
        raise InputError(
            f"{files[0].source} {lack}. Give the sequence with --sequence: FASTA, a .seq file, or a"
            " structure (only its names and numbering are used)."
        )
    monomers = tuple(
        monomer_named(chain or "A", resnum, named[chain, resnum]) for chain, resnum in places
    )
    return Chains(
        monomers, notes=("The sequence was taken from the residue names in the restraints.",)
    )


def assemble(
    files: Sequence[Statements], chains: Chains, offset: int, components: tuple[Template, ...]
) -> tuple[Molecule, list[str]]:
    """The molecule, with the atoms and disulfides that the restraints imply, and notes on it."""
    chains = _with_copies(chains, files)
    names = list(dict.fromkeys(monomer.chain for monomer in chains.monomers))
    numbered: dict[str, list[str]] = {}
    for monomer in chains.monomers:
        numbered.setdefault(monomer.resnum, []).append(monomer.chain)
    mentioned: dict[Place, set[str]] = {}
    links = list(chains.links)
    for file in files:
        dialect = dialect_of(file, names, offset)

        def places(mention: Mention, dialect: Dialect = dialect) -> list[AtomPlace]:
            chain, resnum = dialect.place(mention)
            return [
                (own, resnum, mention.name)
                for own in numbered.get(resnum, ())
                if chain in ("", own)
            ]

        for chain, resnum, name in (
            place for m in set(file.mentions()) if m.name for place in places(m)
        ):
            mentioned.setdefault((chain, resnum), set()).add(
                name if name[0].isupper() else name.upper()
            )
        for distance in (d for d in file.distances if d.upper <= _DISULFIDE):
            ends = [
                (*p[:2], p[2].upper())
                for pair in distance.alternatives
                for s in pair
                for m in s
                for p in places(m)
            ]
            if len(ends) == 2 and ends[0] != ends[1] and ends[0][2] == ends[1][2] == "SG":
                links.append((ends[0], ends[1]))
    known = {*bundled_templates(), *(template.name for template in components), "ADE", "CYT", "GUA"}
    used = {*mentioned, *(end[:2] for link in links for end in link)}
    idle = [
        monomer
        for monomer, following in zip(chains.monomers, [*chains.monomers[1:], None])
        if monomer.resname not in known - {"HOH"}
        and (monomer.chain, monomer.resnum) not in used
        and not (monomer.joined and following and following.joined)
    ]
    monomers = tuple(monomer for monomer in chains.monomers if monomer not in idle)
    if not monomers:
        raise InputError(
            f"{files[0].source}: the sequence has no residue that molconf knows or a restraint"
            " names."
        )
    notes = list(chains.notes)
    if idle:
        described = listing(f"{m.chain} {m.resnum} ({m.resname})" for m in idle)
        notes.append(f"Left out, having neither a template nor a restraint: {described}.")
    return build_molecule(Chains(monomers, tuple(links)), mentioned, components), notes


def _with_copies(chains: Chains, files: Sequence[Statements]) -> Chains:
    """One unnamed chain serves for each segment of a homo-oligomer."""
    mentions = {mention for file in files for mention in file.mentions()}
    if chains.named or len({m.chain for m in chains.monomers}) > 1 or not numbers_repeat(mentions):
        return chains
    used = sorted({mention.chain for mention in mentions} - {""})
    monomers = tuple(replace(monomer, chain=chain) for chain in used for monomer in chains.monomers)
    note = f"The one sequence was used for each of the segments {listing(used)}."
    return Chains(monomers, notes=(*chains.notes, note))
