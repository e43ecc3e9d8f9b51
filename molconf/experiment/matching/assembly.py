"""Settle which molecule a set of restraint files speaks of."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from molconf._codes import Note
from molconf._errors import InputError, listing
from molconf.chemistry import naming
from molconf.chemistry.building import build_molecule
from molconf.chemistry.molecule import (
    Molecule,
    has_template,
    metal_atoms,
    residues_of,
    split_resnum,
)
from molconf.chemistry.sequence import (
    Chains,
    Place,
    follows,
    monomer_named,
)
from molconf.chemistry.templates import (
    BACKBONE_ONLY,
    METALS,
    Template,
    backbone_template,
    bundled_templates,
)
from molconf.experiment.matching.dialects import dialect_of
from molconf.experiment.matching.linking import asked_for, implied, note_on_links
from molconf.experiment.statements import Statements

_FITTING = 0.7  # the share of the restraints' atom names that a definition must have


def chains_from_mentions(files: Sequence[Statements]) -> Chains:
    """Return the sequence that the restraints' residue names spell. A gap is an error."""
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
        source = next((f for f in files if any(m.resname for m in f.mentions())), files[0]).source
        lack = f"names no residue between {listing(gaps, 3)}" if gaps else "holds no sequence"
        raise InputError(
            f"{source} {lack}. Give the sequence with --sequence: FASTA, a .seq file, or a"
            " structure (only its names and numbering are used)."
        )
    monomers = tuple(
        monomer_named(chain or "A", resnum, named[chain, resnum]) for chain, resnum in places
    )
    return Chains(
        monomers,
        notes=(
            Note(
                "sequence_inferred",
                "The sequence was taken from the residue names in the restraints.",
            ),
        ),
    )


def definitions_for(
    chains: Chains,
    files: Sequence[Statements],
    known: tuple[Template, ...],
    sources: Sequence[Callable[[str], Template | None]],
) -> tuple[Template, ...]:
    """Return the `known` templates, and one for each other unusual residue.

    That is the first from `sources` that has the residue's atom names. Failing that, a residue
    inside a chain gets a backbone.
    """
    library = bundled_templates() | {template.name: template for template in known}
    monomers = chains.monomers
    found = dict[str, Template]()
    for k, monomer in enumerate(monomers):
        name = monomer.resname
        if (
            name in (*found, "ADE", "CYT", "GUA")
            or naming.standard_residue(name, library) in library
        ):
            continue
        used = {
            m.name
            for file in files
            for m in file.mentions()
            if m.name and m.resnum == monomer.resnum and m.resname in ("", name)
        }
        names = [atom for atom in monomer.atoms if _is_heavy(atom)] or list(used)
        sides = [j for j in (k - 1, k + 1) if 0 <= j < len(monomers) and monomers[max(j, k)].joined]
        kinds = {
            t.kind
            for j in sides
            if (t := library.get(monomers[j].resname) or found.get(monomers[j].resname))
        } - {"other"}
        for template in filter(None, (source(name) for source in sources)):
            if _has_atoms(template, names, is_complete=bool(monomer.atoms)):
                found[name] = template
                break
        else:
            ends = {"peptide": {"N", "CA", "C"}, "nucleotide": {"P", "C4'", "O3'"}}
            if len(kinds) == 1 and (not monomer.atoms or ends[min(kinds)] <= {*monomer.atoms}):
                found[name] = backbone_template(name, min(kinds))
    return (*known, *found.values())


def _has_atoms(template: Template, names: Sequence[str], is_complete: bool) -> bool:
    """Return whether a definition fits the atom names that a residue uses.

    Restraints may use a few home-made names. In a complete list of heavy atoms, a name that the
    definition lacks must be an older name of one of its other atoms of that element.
    """
    unknown = [name for name in names if not naming.atoms_named(name, template.atoms)]
    if len(unknown) > (1 - _FITTING) * len(names):
        return False
    spare = Counter(atom[0] for atom in template.atoms if atom not in names)
    return not is_complete or Counter(name[0] for name in unknown) <= spare


def _is_heavy(name: str) -> bool:
    """Return whether an atom's name is no hydrogen's, nor that of a chain's extra end atom."""
    return name.lstrip("0123456789")[:1] not in "HDQ" and name not in ("OXT", "OP3")


def first_draft(
    files: Sequence[Statements], chains: Chains, components: tuple[Template, ...]
) -> Molecule:
    """Return a molecule to judge the files' numbering on, before their names are matched."""
    mentioned: dict[Place, set[str]] = {}
    known = {
        *bundled_templates(),
        *(template.name for template in components if template.letter != BACKBONE_ONLY),
    }
    mentions = {mention for file in files for mention in file.mentions() if mention.name}
    for monomer in chains.monomers:
        if monomer.resname not in known:
            atom_names = {m.name.upper() for m in mentions if m.resnum == monomer.resnum}
            mentioned[monomer.chain, monomer.resnum] = atom_names or {monomer.resname}
    return build_molecule(chains, mentioned, components)


def assemble(
    files: Sequence[Statements],
    chains: Chains,
    offset: int,
    components: tuple[Template, ...],
    requests: Sequence[str] = (),
) -> tuple[Molecule, list[Note]]:
    """Return the molecule, with the atoms and links that the restraints imply, and notes on it."""
    mentioned = _mentioned(files, chains, offset)
    places = {(monomer.chain, monomer.resnum) for monomer in chains.monomers}
    chains = replace(
        chains, links=tuple(link for link in chains.links if {link[0][:2], link[1][:2]} <= places)
    )
    draft = build_molecule(chains, mentioned, components)
    chains = replace(chains, links=(*chains.links, *asked_for(requests, draft)))
    if requests:
        draft = build_molecule(chains, mentioned, components)
    chains = replace(chains, links=(*chains.links, *implied(files, draft, offset)))
    polymer = {(r.chain, r.resnum) for r in residues_of(draft) if r.kind != "other"}
    used = {*polymer, *mentioned, *(end[:2] for link in chains.links for end in link)}
    # A ligand that the restraint file itself lists belongs to the sample; one in a model may not.
    listed = {m.resname for file in files if file.chains for m in file.chains.monomers}
    if any(file.peak_lists for file in files):  # the peaks may find a listed ion's site
        listed |= {m.resname for m in chains.monomers if m.resname in METALS and not m.atoms}
    adrift = [
        r
        for r in residues_of(draft)
        if r[:2] not in used and r.resname in listed
        if (has_template(r) and len(r.atoms) > 3) or metal_atoms(draft)[[*r.atoms.values()]].all()
    ]
    used |= {(r.chain, r.resnum) for r in adrift}
    idle = [monomer for monomer in chains.monomers if (monomer.chain, monomer.resnum) not in used]
    if len(idle) == len(chains.monomers):
        raise InputError(
            f"{files[0].source}: the sequence has no residue that molconf knows or a restraint"
            " names."
        )
    monomers = tuple(
        monomer for monomer in chains.monomers if (monomer.chain, monomer.resnum) in used
    )
    molecule = build_molecule(replace(chains, monomers=monomers), mentioned, components)
    notes = [*chains.notes, *note_on_links(molecule)]
    if unusual := sorted({m.resname for m in monomers} & {t.name for t in components}):
        notes.append(
            Note(
                "unusual_residue",
                f"No standard residue: {listing(unusual)}. Check that the name is meant.",
            )
        )
    if adrift:
        notes.append(
            Note(
                "ligand_adrift",
                f"No restraint or link holds {listing(adrift)}, so its place in the models means"
                " nothing.",
            )
        )
    if idle:
        described = listing(f"{m.chain} {m.resnum} ({m.resname})" for m in idle)
        notes.append(
            Note(
                "residues_left_out",
                f"Left out, having neither a link nor a restraint: {described}.",
            )
        )
    return molecule, notes


def _mentioned(files: Sequence[Statements], chains: Chains, offset: int) -> dict[Place, set[str]]:
    """Return the atom names that the files use in each residue."""
    names = list(dict.fromkeys(m.chain for m in chains.monomers))
    numbered = defaultdict(list)
    for monomer in chains.monomers:
        numbered[monomer.resnum].append(monomer.chain)
    mentioned = defaultdict(set)
    for file in files:
        dialect = dialect_of(file, names, offset)
        for mention in set(file.mentions()):
            chain, resnum = dialect.place(mention)
            for numbered_chain in numbered[resnum] if mention.name else ():
                if chain in ("", numbered_chain):
                    mentioned[numbered_chain, resnum].add(
                        mention.name if mention.name[0].isupper() else mention.name.upper()
                    )
    return dict(mentioned)
