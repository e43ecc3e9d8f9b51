"""Build all that a partial model lacks: backbone, loops, side chains and hydrogens."""

from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from molconf._codes import Note
from molconf._errors import InputError, listing, plural
from molconf.annealing.schedules import POLISHING, REFINING_NUCLEIC, SEARCHING, SHAKING
from molconf.annealing.trials import Trial, by_energy
from molconf.building.contacts import contacts_of
from molconf.building.fragments import with_hydrogens, with_template_atoms
from molconf.building.geometry import CA_STEP
from molconf.building.growth import anchors_of
from molconf.building.library import BACKBONE
from molconf.building.region import Region
from molconf.building.side_chains import has_backbone, with_side_chains
from molconf.building.trace import with_peptide_planes
from molconf.chemistry.hydrogens import parents_of, with_ideal_hydrogens
from molconf.chemistry.molecule import (
    Molecule,
    backbone_atoms,
    heavy_atoms,
    links_of,
    part_of,
    residues_of,
    standard_names,
    trace_atoms,
)
from molconf.chemistry.topology import within_bonds
from molconf.experiment.matching.matching import has_restraints
from molconf.experiment.partial import PartialModel
from molconf.experiment.parts import restraints_within
from molconf.experiment.restraints import Restraints
from molconf.numerics.arrays import Flags, Floats, Indices
from molconf.numerics.lanes import LANES
from molconf.protocols.loops import SOFTNESS, Gap, distinct, search_loop
from molconf.protocols.stages import Run, run_stages
from molconf.validation.built import Stretch, loop_error

_NUCLEOTIDE_STEP = 7.2  # Å from one C4' to the next, at most
_NUCLEIC_STARTS = 32
_DISULFIDE_REACH = 2.7  # Å; nearer sulfurs of two cysteines are bonded
_POLISHED_RESIDUES = 1000  # at once, which keeps a large assembly within the annealer's limit
_DISTINCT_MODELS = 0.5  # Å of backbone RMSD


@dataclass(frozen=True, eq=False)
class Completion:
    """The models so far.

    Attributes:
        restraints: The user's, on the molecule of the partial model; there may be none.
        models: Of shape (models, atoms, 3) in Å; NaN where nothing is built yet.
        errors: For each atom, how far it is expected to lie from the truth, in Å.
        stretches: The loops and ends that were built.
    """

    partial: PartialModel
    restraints: Restraints
    models: Floats
    errors: Floats
    energies: Floats
    stretches: tuple[Stretch, ...] = ()
    notes: tuple[Note, ...] = ()


def complete_model(partial: PartialModel, restraints: Restraints, run: Run) -> Completion:
    """Return `run.models` models, the best first, in which the given atoms have not moved."""
    models = np.repeat(partial.coordinates[None], run.models, axis=0)
    start = Completion(
        partial, restraints, models, np.zeros(len(partial.molecule)), np.zeros(run.models)
    )
    return run_stages((_fill_backbone, _build_stretches, _add_side_chains, _polish), start, run)


def _on_amino_acids(molecule: Molecule) -> Flags:
    return np.array([has_backbone(r) for r in residues_of(molecule)])[molecule.residue_index]


def _fill_backbone(done: Completion, run: Run) -> Completion:
    """Complete the residues that are partly known, but for the side chains of amino acids."""
    molecule = done.partial.molecule
    xyz = with_peptide_planes(molecule, done.models[0])
    has_alpha = (
        np.bincount(molecule.residue_index, trace_atoms(molecule) & np.isfinite(xyz[:, 0])) > 0
    )
    in_backbone = np.isin(standard_names(molecule), BACKBONE) & has_alpha[molecule.residue_index]
    xyz = with_template_atoms(molecule, xyz, in_backbone | ~_on_amino_acids(molecule))
    return replace(done, models=np.repeat(xyz[None], run.models, axis=0))


def _stretches_in(molecule: Molecule, xyz: Floats) -> list[range]:
    """Return the runs of bonded residues that lack their CA or C4', with gaps before ends."""
    places = molecule.residue_index[trace_atoms(molecule) & np.isnan(xyz[:, 0])].tolist()
    runs: list[range] = []
    for place in places:
        if runs and anchors_of(molecule, runs[-1])[1] == place:
            runs[-1] = range(runs[-1].start, place + 1)
        else:
            runs.append(range(place, place + 1))
    return sorted(runs, key=lambda run: (None in anchors_of(molecule, run), len(run)))


def _anchor_points(molecule: Molecule, xyz: Floats, places: range) -> Floats:
    anchors = [place for place in anchors_of(molecule, places) if place is not None]
    return xyz[trace_atoms(molecule) & np.isin(molecule.residue_index, anchors)]


def _require_closable(partial: PartialModel, xyz: Floats, places: range) -> None:
    residues = residues_of(partial.molecule)
    ends = _anchor_points(partial.molecule, xyz, places)
    if not len(ends):
        raise InputError(
            f"{partial.source}: {residues[places.start]} is bonded to no residue that is known, so"
            " it cannot be built. Define its neighbours with --component."
        )
    step = CA_STEP if residues[places.start].kind == "peptide" else _NUCLEOTIDE_STEP
    if (span := np.linalg.norm(ends[0] - ends[-1])) > step * (len(places) + 1):
        raise InputError(
            f"{partial.source}: {residues[places.start - 1]} and {residues[places.stop]} lie"
            f" {span:.1f} Å apart, which {plural(len(places), 'residue')} cannot span. Check the"
            " sequence there, or free more residues with --rebuild."
        )


def _build_stretches(done: Completion, run: Run) -> Completion:
    """Build the shortest gap first. Each later one avoids the first model's earlier ones."""
    molecule = done.partial.molecule
    if not (stretches := _stretches_in(molecule, done.models[0])):
        return done
    for places in stretches:
        _require_closable(done.partial, done.models[0], places)
    contacts = contacts_of(molecule, SOFTNESS)
    excluded = within_bonds(molecule, 4)
    models = done.models.copy()
    errors = done.errors.copy()
    energies = done.energies.copy()
    built = []
    for number, places in enumerate(stretches):
        first = residues_of(molecule)[places.start]
        run.progress(f"Building from {first}", 0.1 + 0.7 * number / len(stretches))
        gap = Gap(
            done.restraints, _with_known_hydrogens(molecule, models[0]), places, contacts, excluded
        )
        is_peptide = _is_peptide(molecule, places)
        searches = search_loop(gap, run) if is_peptide else _anneal_stretch(gap, run)
        backbone = backbone_atoms(molecule)[gap.atoms]
        trials = by_energy(*searches)
        kept = distinct(
            np.array([one.xyz[backbone] for one in trials]), _DISTINCT_MODELS, run.models
        )
        for k, trial in enumerate(islice(cycle(trials[k] for k in kept), run.models)):
            models[k, gap.atoms] = trial.xyz
            energies[k] += trial.energy
        is_end = None in anchors_of(molecule, places)
        error = loop_error(searches, backbone, len(places), is_end or not is_peptide)
        errors[gap.atoms] = error
        built.append(Stretch(places, is_end, error))
    return replace(done, models=models, errors=errors, energies=energies, stretches=tuple(built))


def _is_peptide(molecule: Molecule, places: range) -> bool:
    """Return whether a stretch and its neighbours have the atoms that growing a backbone needs."""
    residues = residues_of(molecule)
    anchors = [place for place in anchors_of(molecule, places) if place is not None]
    return all(has_backbone(residues[place]) for place in places) and all(
        {"N", "CA", "C", "O"} <= residues[place].atoms.keys() for place in anchors
    )


def _with_known_hydrogens(molecule: Molecule, xyz: Floats) -> Floats:
    """Return `xyz` with the hydrogens whose places the known atoms fix."""
    ideal = with_ideal_hydrogens(molecule, xyz)
    return np.where(np.isnan(xyz), ideal, xyz)


def _anneal_stretch(gap: Gap, run: Run) -> list[list[Trial]]:
    """Anneal a stretch from its templates, turned at random on the line between its ends."""
    molecule = gap.restraints.molecule
    rng = run.generator()
    ends = _anchor_points(molecule, gap.xyz, gap.places)
    starts = np.zeros((_NUCLEIC_STARTS, len(molecule), 3))
    for k, place in enumerate(gap.places, 1):
        residue = residues_of(molecule)[place]
        assert residue.template is not None
        shape = residue.template.xyz[
            [residue.template.index.get(name, 0) for name in residue.atoms]
        ]
        centre = ends[0] + (ends[-1] - ends[0]) * k / (len(gap.places) + 1)
        turned = (shape - shape.mean(0)) @ Rotation.from_quat(
            rng.normal(size=(len(starts), 4))
        ).as_matrix()
        shifts = rng.normal(0, 2.0, (len(starts), 1, 3)) + rng.normal(0, 0.05, turned.shape)
        starts[:, list(residue.atoms.values())] = centre + turned + shifts
    moving = np.isin(np.arange(len(molecule)), gap.atoms)
    visited = starts[:, moving].reshape(-1, 3)
    region = Region(gap.restraints, gap.xyz, moving, visited)
    rough = by_energy(region.anneal(starts[:, moving], SEARCHING, run.seeds))[:LANES]
    return [
        by_energy(region.anneal([one.xyz for one in rough], REFINING_NUCLEIC, run.seeds))
        for _ in range(2)
    ]


def _add_side_chains(done: Completion, run: Run) -> Completion:
    """Choose the missing rotamers, and bond the cysteines that then meet."""
    run.progress("Packing side chains", 0.8)
    molecule = done.partial.molecule
    known = [_with_known_hydrogens(molecule, xyz) for xyz in done.models]
    # Without a loop, all models start alike.
    packed = [with_side_chains(molecule, xyz) for xyz in (known if done.stretches else known[:1])]
    models = np.array([xyz for xyz, _ in islice(cycle(packed), run.models)])
    done = replace(done, models=models, errors=np.maximum(done.errors, packed[0][1]))
    return _with_disulfides(done)


def _with_disulfides(done: Completion) -> Completion:
    molecule = done.restraints.molecule
    sulfurs = np.setdiff1d(np.flatnonzero(standard_names(molecule) == "SG"), links_of(molecule))
    gaps = cdist(done.models[0, sulfurs], done.models[0, sulfurs])
    links: list[Indices] = []
    for pair in sulfurs[np.argwhere(np.triu(gaps < _DISULFIDE_REACH, 1))]:
        if done.partial.missing[pair].any() and not np.isin(pair, links).any():
            links.append(pair)
    if not links:
        return done
    linked = replace(molecule, links=np.r_[links_of(molecule), links])
    kept = heavy_atoms(molecule) | ~np.isin(parents_of(molecule), links)
    part = part_of(linked, kept)
    residues = residues_of(molecule)
    pairs = (" and ".join(str(residues[k]) for k in molecule.residue_index[link]) for link in links)
    partial = done.partial
    return replace(
        done,
        partial=replace(
            partial,
            molecule=part,
            coordinates=partial.coordinates[kept],
            origins=partial.origins[kept],
        ),
        restraints=restraints_within(done.restraints, kept, part),
        models=done.models[:, kept],
        errors=done.errors[kept],
        notes=(
            *done.notes,
            Note("bonds_inferred", f"These cysteines meet, and were bonded: {listing(pairs)}."),
        ),
    )


def _polish(done: Completion, run: Run) -> Completion:
    """Let all built atoms settle together, which removes their last overlaps."""
    run.progress("Polishing", 0.9)
    molecule = done.partial.molecule
    missing = done.partial.missing
    heavy = heavy_atoms(molecule)
    parents = parents_of(molecule)
    models = np.array(
        [
            with_hydrogens(molecule, with_template_atoms(molecule, xyz, missing), ~missing)
            for xyz in done.models
        ]
    )
    touched = np.isin(molecule.residue_index, molecule.residue_index[missing & heavy])
    can_turn = np.isin(molecule.element[parents], ["O", "S"])
    moving = missing & (touched | can_turn)
    is_guided = has_restraints(done.restraints) and not done.stretches
    stages = (*SHAKING, *POLISHING) if is_guided else POLISHING
    batches = molecule.residue_index // _POLISHED_RESIDUES
    for batch in np.unique(batches[missing & (heavy | can_turn)]):
        part = moving & (batches == batch)
        for xyz in models:
            region = Region(done.restraints, xyz, part, xyz[part])
            xyz[part] = by_energy(region.anneal([xyz[part]] * LANES, stages, run.seeds))[0].xyz
    return replace(done, models=models)
