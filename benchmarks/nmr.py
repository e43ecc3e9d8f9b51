"""Ensembles from deposited restraints, against the deposited structures."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

import molconf
from common import data, run, table, timed
from molconf.chemistry.molecule import heavy_atoms
from molconf.chemistry.topology import topology_of
from molconf.energy.forcefield import evaluate, force_field
from molconf.energy.physics.repulsion import close_pairs
from molconf.folding.annealing import FINAL, STAGES, Annealer
from molconf.numerics.arrays import widen

HEADER = ["Set", "Residues", "Core RMSD", "Violated", "Clashes", "Inverted", "Converged", "Seconds"]
# The folder, its restraint files, and its reference.
OTHER_FORMATS = [
    ("star/1pqx", "1pqx_mr.str.gz", "1pqx.pdb.gz"),
    ("xplor/1pqx", "1pqx.mr", "1pqx.pdb.gz"),
    ("xplor/gb1", "noe.tbl dihedral.tbl", "gb1.pdb.gz"),
    ("xplor/6pqe", "noe.tbl hbond.tbl dihedral.tbl", "6pqe.cif.gz"),
    ("star/2lv8", "2lv8_mr.str.gz", "2lv8.pdb.gz"),
    ("cyana/1y4o", "1y4o.upl 1y4o.lol 1y4o.aco 1y4o.seq", "1y4o.pdb.gz"),
    ("xplor/dna_duplex", "dna_used.tbl dna2_used.tbl hb.tbl dna_dihe.tbl", "model.cif.gz"),
]
CONTACTS = [
    ("contacts/1guu", "1guu.rr 1guu.ss 1guu.fasta", "1guu.pdb.gz"),
    ("contacts/1eaz", "1eaz.rr 1eaz.ss 1eaz.fasta", "1eaz.pdb.gz"),
    ("contacts/1a3a", "1a3a_metaPSICOV.rr", "1a3a.pdb.gz"),
    ("contacts/T0763", "CONSIP2_G021.rr", "T0763-D1.pdb.gz"),
]


def _fold(folder: Path, files: str, reference: str) -> molconf.Ensemble:
    """Tables that hold no sequence take the names and numbering of the reference."""
    sequence = folder / reference if files.endswith((".tbl", ".mr")) else None
    paths = [folder / name for name in files.split()]
    return molconf.fold(paths, sequence=sequence, reference=folder / reference)


def _rows(
    sets: Iterable[tuple[str, str, str]], kept: dict[str, molconf.Ensemble]
) -> Iterator[Sequence[object]]:
    for name, files, reference in sets:
        ensemble = kept[name] = _fold(data("nmr", name), files, reference)
        summary = ensemble.summary()
        violated = summary["violations"]["over_0.5"] / summary["restraints"]["distances"]
        faults = (summary["geometry"][key] for key in ("clashes", "inverted_centres"))
        state = "yes" if ensemble.converged else "no"
        yield (
            name,
            summary["residues"],
            summary["core_rmsd"],
            f"{violated:.2%}",
            *faults,
            state,
            round(ensemble.seconds),
        )


def _nef_set(name: str) -> tuple[str, str, str]:
    reference = next(path for path in data("nmr", "nef", name).iterdir() if ".nef" not in path.name)
    return f"nef/{name}", f"{name}.nef.gz", reference.name


def nef() -> None:
    kept: dict[str, molconf.Ensemble] = {}
    sets = [_nef_set(path.name) for path in sorted(data("nmr", "nef").iterdir())]
    table("NEF files, 20 models", HEADER, _rows(sets, kept))
    print(f"\nMedian core RMSD: {np.median([e.comparison.core_rmsd for e in kept.values()]):.2f}")


def formats() -> None:
    kept: dict[str, molconf.Ensemble] = {}
    table("Other formats, 20 models", HEADER, _rows([_nef_set("1pqx"), *OTHER_FORMATS], kept))
    pairs = combinations([name for name in kept if name.endswith("1pqx")], 2)
    rows = [(a, b, molconf.compare(kept[a], kept[b]).core_rmsd) for a, b in pairs]
    table("The means of 1pqx from its three files", ["First", "Second", "Core RMSD"], rows)


def contacts() -> None:
    table("Predicted contacts, 20 models", HEADER, _rows(CONTACTS, {}))


def kernels() -> None:
    ensemble = molconf.fold(data("nmr", "nef", "1pqx", "1pqx.nef.gz"), models=1, time_limit=0)
    molecule, xyz = ensemble.molecule, widen(ensemble.coordinates[0])
    field, gradient = force_field(ensemble.restraints, topology_of(molecule)), np.zeros_like(xyz)
    close = close_pairs(xyz, field.sizes, len(xyz), 1.0, 1.2)
    annealer, stage = Annealer(field, int(heavy_atoms(molecule).sum()), len(xyz)), STAGES[-1]
    costs = {
        "Energy and forces": timed(lambda: evaluate(xyz, field, FINAL, close, gradient), 501)[1],
        "A whole annealing step": timed(
            lambda: annealer.anneal(xyz.copy(), stage, np.random.default_rng(0)), 3
        )[1]
        / stage.steps,
    }
    rows = [(name, round(1e9 * seconds / len(xyz))) for name, seconds in costs.items()]
    table(f"1pqx, {len(xyz):,} atoms, one thread", ["Work", "Nanoseconds an atom"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", molconf.InputWarning)
    run(nef, formats, contacts, kernels)
