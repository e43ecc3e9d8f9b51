"""Stages for predicted distances between all residues, which say little of the other atoms."""

from dataclasses import replace

import numpy as np

from molconf._codes import Note
from molconf._errors import listing
from molconf.annealing.sampling import Sampler
from molconf.annealing.schedules import POLISHING
from molconf.annealing.trials import Trial
from molconf.building.fragments import with_hydrogens, with_template_atoms
from molconf.building.side_chains import with_side_chains
from molconf.building.trace import with_peptide_planes
from molconf.chemistry.hydrogens import parents_of
from molconf.chemistry.molecule import (
    backbone_atoms,
    heavy_atoms,
    links_of,
    part_of,
    residues_of,
    trace_atoms,
)
from molconf.edm.superposition import superpose
from molconf.experiment.parts import restraints_within
from molconf.experiment.restraints import Restraints
from molconf.numerics.arrays import Floats
from molconf.numerics.lanes import LANES
from molconf.numerics.threads import in_parallel
from molconf.protocols.stages import Models, Run

_BONDED_BETAS = 4.3  # Å; the CB atoms of a disulfide lie about 3.9 Å apart
_AVERAGED = 4  # trials whose traces give one new model


def is_dense_prediction(restraints: Restraints) -> bool:
    """Return whether the restraints are predicted ranges, and not only contacts."""
    return restraints.kind == "contacts" and bool(restraints.distances["lower"].any())


def infer_disulfides(models: Models, run: Run) -> Models:
    """Bond the cysteines whose CB atoms are predicted to touch, the nearest first."""
    restraints = models.experiment
    molecule = restraints.molecule
    if not is_dense_prediction(restraints):
        return models
    sulfurs = {
        residue.atoms["CB"]: residue.atoms["SG"]
        for residue in residues_of(molecule)
        if residue.resname == "CYS" and residue.atoms["SG"] not in links_of(molecule)
    }
    middles = (restraints.distances["lower"] + restraints.distances["upper"]) / 2
    links = []
    for row in np.argsort(middles)[: (middles < _BONDED_BETAS).sum()]:
        betas = restraints.pairs[restraints.starts[row]].tolist()
        if {*betas} <= sulfurs.keys():
            links.append([sulfurs.pop(atom) for atom in betas])
    if not links:
        return models
    kept = heavy_atoms(molecule) | ~np.isin(parents_of(molecule), links)
    linked = part_of(replace(molecule, links=np.r_[links_of(molecule), links]), kept)
    restraints = restraints_within(restraints, kept, linked)
    pairs = (
        " and ".join(str(residues_of(molecule)[k]) for k in molecule.residue_index[link])
        for link in links
    )
    note = Note("bonds_inferred", f"These cysteines meet, and were bonded: {listing(pairs)}.")
    return replace(models, experiment=restraints, active=restraints).adding([note])


def rebuild_on_traces(models: Models, run: Run) -> Models:
    """Choose the peptide planes and rotamers anew on the CA atoms, as `complete` does.

    Annealing leaves them in whichever well they froze, since no restraint acts on them.
    """
    molecule = models.active.molecule
    if not is_dense_prediction(models.active):
        return models
    run.progress("Packing side chains", 0.92)
    trace = trace_atoms(molecule)
    count = -(-run.models // LANES) * LANES
    traces = models.best(count + _AVERAGED)[:, trace]
    traces = superpose(traces, traces[0])

    def rebuilt(first: int) -> Trial:
        xyz: Floats = np.full((len(molecule), 3), np.nan)
        xyz[trace] = traces[(first + np.arange(_AVERAGED)) % len(traces)].mean(0)
        xyz = with_template_atoms(
            molecule, with_peptide_planes(molecule, xyz), backbone_atoms(molecule)
        )
        xyz = with_side_chains(molecule, xyz)[0]
        everything = np.ones(len(molecule), bool)
        xyz = with_hydrogens(molecule, with_template_atoms(molecule, xyz, everything), ~everything)
        return Trial(np.pad(xyz, [(0, 0), (0, 1)]), 0.0, 0.0)

    starts = list(in_parallel(rebuilt, range(run.models)))
    sampler = Sampler(models.active, soft=True)
    batches = (
        sampler.reheat(starts[k : k + LANES], POLISHING) for k in range(0, len(starts), LANES)
    )
    return replace(models, trials=run.anneal(*batches))
