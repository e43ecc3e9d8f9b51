"""Dock known parts: search with rigid bodies, rank the poses, and let the interfaces give way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from molconf._codes import Note
from molconf._errors import InputError, listing, plural
from molconf.annealing.schedules import BENDING, GIVING_WAY, PARTING
from molconf.building.fragments import with_hydrogens, with_template_atoms
from molconf.building.side_chains import with_side_chains
from molconf.building.trace import with_peptide_planes
from molconf.chemistry.molecule import heavy_atoms, part_of
from molconf.chemistry.topology import topology_of
from molconf.docking.interface import relaxed, touching_pairs
from molconf.docking.links import Links, links_between
from molconf.docking.poses import coordinates_in, gaps_from
from molconf.docking.ranking import Cluster, clustered, rescored
from molconf.docking.space import AllowedSpace, allowed_space
from molconf.edm.superposition import carry
from molconf.experiment.complexes import Complex
from molconf.experiment.restraints import Restraints
from molconf.numerics.arrays import Flags, Floats, pair_keys
from molconf.numerics.threads import in_parallel
from molconf.protocols.pose_search import Search, leaders, search_poses
from molconf.protocols.stages import Run, run_stages
from molconf.validation.clashes import CLASH, clashes

_CANDIDATES = 300
_SAME_CANDIDATE = 2.0  # Å rms
_DIFFUSE_WEIGHT = 0.3  # a list of residues says too little to bend a side chain for
_HOPELESS = 4.0  # Å; no side chain can mend so large a violation
_TRIED = 3  # poses at most for each that is wanted, since some cannot lose their clashes


@dataclass(frozen=True, eq=False)
class Docking:
    """The work so far.

    Attributes:
        clusters: The distinct poses, best first. At the end, those that gave the `models`.
        models: Of shape (models, atoms, 3) in Å, in the frame of the first part.
    """

    parts: Complex
    restraints: Restraints
    links: Links
    search: Search | None = None
    clusters: Sequence[Cluster] = ()
    models: Sequence[Floats] = ()
    space: AllowedSpace | None = None
    notes: tuple[Note, ...] = ()


def dock_parts(parts: Complex, restraints: Restraints, run: Run) -> Docking:
    """Return up to `run.models` distinct poses without a clash, the best first."""
    start = Docking(parts, restraints, links_between(parts, restraints))
    stages = (_complete_residues, _search, _rank, _give_way, _survey_space)
    return run_stages(stages, start, run)


def _complete_residues(done: Docking, run: Run) -> Docking:
    """Build the atoms that the parts' residues lack, hydrogens included."""
    parts = done.parts
    conformers = []
    for part, models in enumerate(parts.conformers[:1] if parts.are_copies else parts.conformers):
        molecule = part_of(parts.molecule, parts.parts == part)
        missing = np.isnan(models[0, :, 0])
        whole = []
        for xyz in models:
            if (missing & heavy_atoms(molecule)).any():
                xyz = with_side_chains(molecule, with_peptide_planes(molecule, xyz))[0]
            whole.append(
                with_hydrogens(molecule, with_template_atoms(molecule, xyz, missing), ~missing)
            )
        if np.isnan(whole[0]).any():
            atom = molecule.labels[np.isnan(whole[0][:, 0]).argmax()]
            raise InputError(
                f"{parts.sources[part]} lacks {atom}, and too little of its residue is there to"
                " build it. Run molconf complete on this part first."
            )
        conformers.append(np.array(whole))
    copies = len(parts.sources) // len(conformers)
    return replace(done, parts=replace(parts, conformers=conformers * copies))


def _search(done: Docking, run: Run) -> Docking:
    is_ring = done.restraints.symmetry > 1
    return replace(done, search=search_poses(done.parts, done.links, is_ring, run))


def _rank(done: Docking, run: Run) -> Docking:
    run.progress("Ranking the poses", 0.6)
    assert done.search is not None
    moving = done.search.moving
    candidates = leaders(done.parts, done.search.fine, moving, _SAME_CANDIDATE, _CANDIDATES)
    ranked = rescored(done.parts, done.restraints, done.links, candidates)
    return replace(done, clusters=clustered(done.parts, ranked, moving))


def _give_way(done: Docking, run: Run) -> Docking:
    """Relax the best poses, and pass over those that keep a clash."""
    run.progress("Relaxing the interfaces", 0.7)
    waiting = list(zip(done.clusters, run.seeds.spawn(_TRIED * run.models)))
    kept: list[tuple[Cluster, Floats]] = []
    while waiting and (wanted := run.models - len(kept)):
        batch, waiting = waiting[:wanted], waiting[wanted:]
        models = in_parallel(
            lambda task: _without_clashes(done, task[0], np.random.default_rng(task[1])), batch
        )
        kept += [(one, xyz) for (one, _), xyz in zip(batch, models) if xyz is not None]
    if not kept:
        raise InputError(
            f"{listing(done.parts.sources)} clash in every pose that their restraints allow. Check"
            " the restraints, or let the stretch that is in the way move with --flexible."
        )
    clusters = [one for one, _ in kept]
    notes = []
    if passed := min(len(done.clusters), _TRIED * run.models) - len(waiting) - len(kept):
        text = f"{plural(passed, 'pose')} could not lose a clash, and gave no model."
        notes.append(Note("poses_left_out", text))
    return replace(done, clusters=clusters, models=[xyz for _, xyz in kept], notes=tuple(notes))


def _without_clashes(done: Docking, cluster: Cluster, rng: np.random.Generator) -> Floats | None:
    """Return the relaxed pose. If it clashes, the parts move, and then the restraints let go."""
    parts = done.parts
    restraints = done.restraints
    start = coordinates_in(parts, cluster.pose, 0)
    molecule = parts.molecule
    topology = topology_of(molecule)
    within = clashes(molecule, topology, start)
    given = pair_keys(within[np.ptp(parts.parts[within], axis=1) == 0], len(molecule))
    weights = np.ones(len(restraints.distances))
    weights[done.links.rows[done.links.is_diffuse]] = _DIFFUSE_WEIGHT
    if not parts.flexible.any():
        rows = done.links.rows
        weights[rows[restraints.violations(start)[rows] > _HOPELESS]] = 0.0
    first = BENDING if parts.flexible.any() else GIVING_WAY
    xyz = start
    for stages, factor in ((first, 1.0), (PARTING, 1.0), (PARTING, 0.0)):
        models = relaxed(parts, restraints, factor * weights, xyz, stages, rng)
        for model in models:
            model = _symmetrised(model, len(parts.sources)) if restraints.symmetry > 1 else model
            is_new = ~np.isin(pair_keys(clashes(molecule, topology, model), len(molecule)), given)
            if not (is_new.any() or len(touching_pairs(parts, model, CLASH))):
                return _in_first_frame(parts, cluster, model)
        xyz = models[0]
    return None


def _symmetrised(xyz: Floats, order: int) -> Floats:
    """Return an exact ring of copies of the first subunit, about the axis that fits best."""
    subunits = xyz.reshape(order, -1, 3) - xyz.mean(0)
    following = np.roll(subunits, -1, axis=0).reshape(-1, 3)
    axis = Rotation.align_vectors(following, subunits.reshape(-1, 3))[0].as_rotvec()
    angles = 2 * np.pi * np.arange(order) / order
    turns = Rotation.from_rotvec(np.outer(angles, axis / np.linalg.norm(axis))).as_matrix()
    return (subunits[0] @ turns.transpose(0, 2, 1)).reshape(-1, 3)


def _in_first_frame(parts: Complex, cluster: Cluster, xyz: Floats) -> Floats:
    """Return the model moved so that the first part's rigid atoms lie where its file has them."""
    given = parts.conformers[0][cluster.pose.conformers[0, 0]]
    first = xyz[: len(given)]
    still: Flags = np.ones(len(given), bool)
    for _ in range(4):  # the atoms that gave way drop out
        gaps = np.linalg.norm(carry(first, first[still], given[still]) - given, axis=1)
        still = gaps <= max(np.median(gaps), 1e-3)
    return carry(xyz, first[still], given[still])


def _survey_space(done: Docking, run: Run) -> Docking:
    search = done.search
    assert search is not None
    first = done.clusters[0].pose
    # The ranking has changed its misfit, so that of the search is looked up.
    misfit = search.fine.misfits[gaps_from(done.parts, search.fine, first, search.moving).argmin()]
    return replace(
        done, space=allowed_space(done.parts, search.coarse, first, misfit, search.moving)
    )
