"""Compare models with a reference structure, or with each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import Any

import numpy as np

from molconf._errors import InputError
from molconf.chemistry.molecule import Molecule, Residue, backbone_atoms, residues_of, trace_atoms
from molconf.chemistry.structure import Structure
from molconf.edm.superposition import carry, ordered_core, rmsd, superpose
from molconf.numerics.arrays import Flags, Floats, Indices
from molconf.validation.core import ORDERED, ordered_atoms

_LEAST_MATCH = 3  # residues in a row; shorter runs match by chance
_PAIRED_BY_NUMBER = 0.95  # of the shorter molecule; with fewer, the sequences are aligned
_FEWEST_PAIRED = 0.3  # of the shorter molecule; with fewer, it is another one


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Models against a reference, in Å. Figures are means over the models.

    Attributes:
        rmsd, backbone_rmsd: Over all paired atoms, and over those of the backbone.
        core_rmsd: The mean model against the mean reference, over CA or C4' of ordered residues.
        atoms: The models' atoms that have a partner in the reference.
        reference: Where the partners lie, superposed on the first model.
        errors: Each paired atom's distance from its partner, in the first model.
        unrefined_rmsd: The first model's, as the solver left it.
        by_model, by_residue: From `molconf.compare`, labelled columns such as `pandas.DataFrame`
            takes: RMSDs, the lDDT, and for a model its TM-score and the reference's model.
        superposed: From `molconf.compare`, the models in the reference's frame.
    """

    source: str
    rmsd: float
    backbone_rmsd: float | None
    core_rmsd: float | None
    atoms: Indices
    reference: Floats
    errors: Floats
    unrefined_rmsd: float | None = None
    by_model: Mapping[str, list[Any]] = field(default_factory=dict)
    by_residue: Mapping[str, list[Any]] = field(default_factory=dict)
    superposed: Floats | None = None

    @property
    def lddt(self) -> float | None:
        """Over the paired heavy atoms, from 0 to 1."""
        return float(np.mean(self.by_model["lddt"])) if "lddt" in self.by_model else None

    @property
    def tm_score(self) -> float | None:
        """Over the paired CA or C4', from 0 to 1."""
        return float(np.mean(self.by_model["tm_score"])) if "tm_score" in self.by_model else None

    def summary(self) -> dict[str, Any]:
        """Return the figures as plain data, without those that do not apply."""
        figures = {
            name: getattr(self, name)
            for name in ("rmsd", "backbone_rmsd", "core_rmsd", "unrefined_rmsd", "lddt", "tm_score")
        }
        known = {name: value for name, value in figures.items() if value is not None}
        for name, table in (("by_model", self.by_model), ("by_residue", self.by_residue)):
            if table:
                known[name] = [dict(zip(table, row)) for row in zip(*table.values())]
        return {"reference": self.source, "paired_atoms": len(self.atoms), **known}

    def __repr__(self) -> str:
        return f"Comparison(RMSD {self.rmsd:.3f} Å over {len(self.atoms)} atoms)"


def compare(
    molecule: Molecule,
    models: Floats,
    reference: Structure,
    mirror: bool = False,
    chosen: Flags | None = None,
) -> Comparison:
    """Superpose the models on a reference, and measure how far they lie from it.

    Args:
        molecule, models: The atoms, and their coordinates as (models, atoms, 3) in Å.
        reference: The structure to compare with.
        mirror: Allow the mirror image.
        chosen: For each atom, whether to compare it. The whole molecule settles the pairing.
    """
    atoms, partners = paired_atoms(molecule, reference)
    if chosen is not None:
        partners = partners[chosen[atoms]]
        atoms = atoms[chosen[atoms]]
        if not len(atoms):
            raise InputError(
                f"{reference.source} has none of the selected atoms. Select residues that both"
                " structures have."
            )
    paired = models[:, atoms]
    known = reference.coordinates[:, partners]
    backbone = backbone_atoms(molecule)[atoms]
    trace = trace_atoms(molecule)[atoms]
    core_rmsd = None
    if trace.sum() >= 3 and max(len(paired), len(known)) > 1:
        core = ordered_core((known if len(known) > 1 else paired)[:, trace], ORDERED)
        means = [_mean_shape(side[:, trace][:, core]) for side in (paired, known)]
        core_rmsd = rmsd(means[0], means[1], mirror=mirror)
    on = slice(None) if len(models) == 1 else ordered_atoms(molecule, models)[atoms]
    on = on if len(paired[0][on]) >= 3 else slice(None)
    placed = carry(known[0], known[0][on], paired[0][on], mirror=mirror)

    def mean_rmsd(chosen: Flags | slice) -> float:
        return float(
            np.mean([rmsd(model[chosen], known[0][chosen], mirror=mirror) for model in paired])
        )

    return Comparison(
        source=reference.source,
        rmsd=mean_rmsd(slice(None)),
        backbone_rmsd=mean_rmsd(backbone) if backbone.sum() >= 3 else None,
        core_rmsd=core_rmsd,
        atoms=atoms,
        reference=placed,
        errors=np.linalg.norm(paired[0] - placed, axis=1),
    )


def misses_from(molecule: Molecule, xyz: Floats, reference: Structure, fitted: Flags) -> Floats:
    """Return each atom's distance in Å from a reference that is laid on the `fitted` atoms.

    An atom that the reference lacks gets NaN, and so do all if it lacks the fitted ones.
    """
    atoms, partners = paired_atoms(molecule, reference)
    misses = np.full(len(molecule), np.nan)
    if (on := fitted[atoms]).sum() >= 3:
        known = reference.coordinates[0, partners]
        misses[atoms] = np.linalg.norm(superpose(known, xyz[atoms], on=on) - xyz[atoms], axis=1)
    return misses


def _mean_shape(models: Floats) -> Floats:
    return np.mean([superpose(model, models[0]) for model in models], axis=0)


def paired_atoms(molecule: Molecule, reference: Structure) -> tuple[Indices, Indices]:
    """Return the molecule's atoms and their partners in the reference. Too few are an error."""
    pairs = [
        (atom, other.atoms[name])
        for residue, other in _paired_residues(
            residues_of(molecule), residues_of(reference.molecule)
        )
        for name, atom in residue.atoms.items()
        if name in other.atoms
    ]
    atoms, partners = np.array(pairs, np.int64).reshape(-1, 2).T
    if len(atoms) < min(3, len(molecule)):
        raise InputError(
            f"{reference.source} shares only {len(atoms)} atoms with the model, by numbering or by "
            "sequence. Check that it is the same molecule."
        )
    return atoms, partners


def _code(residue: Residue) -> str:
    template = residue.template
    return (
        template.kind[0] + template.letter
        if template and template.letter != "X"
        else residue.resname
    )


def _paired_residues(
    residues: list[Residue], reference_residues: list[Residue]
) -> list[tuple[Residue, Residue]]:
    """By chain and number where those agree, and otherwise by sequence."""
    numbered = {
        (residue.chain, residue.resnum, _code(residue)): residue for residue in reference_residues
    }
    direct = [
        (r, numbered[key]) for r in residues if (key := (r.chain, r.resnum, _code(r))) in numbered
    ]
    if len(direct) >= _PAIRED_BY_NUMBER * min(len(residues), len(reference_residues)):
        return direct
    matcher = SequenceMatcher(
        None, list(map(_code, residues)), list(map(_code, reference_residues)), autojunk=False
    )
    blocks = [
        b for b in matcher.get_matching_blocks() if b.size >= min(_LEAST_MATCH, len(residues))
    ]
    aligned = [
        (residues[b.a + k], reference_residues[b.b + k]) for b in blocks for k in range(b.size)
    ]
    best = max(direct, aligned, key=len)
    return best if len(best) >= _FEWEST_PAIRED * min(len(residues), len(reference_residues)) else []
