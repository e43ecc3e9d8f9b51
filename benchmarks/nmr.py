"""Ensembles from deposited restraints, against the deposited structures and the crystals."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import molconf
from common import data, run, table
from molconf.chemistry.molecule import trace_atoms
from molconf.io.inputs import Input, choice_of
from molconf.validation.comparison import paired_atoms
from molconf.validation.core import ordered_atoms
from sets import Set, named, nef_set, nef_sets

HEADER = ["Set", "Residues", "Core RMSD", "Expected", "Violated %", "Converged", "Seconds"]


def _row(name: str, summary: dict[str, Any]) -> Sequence[object]:
    violated = 100 * summary["violations"]["over_0.5"] / summary["restraints"]["distances"]
    figures = (
        f"{value:.2f}" for value in (summary["core_rmsd"], summary["expected_error"], violated)
    )
    return (
        name,
        summary["residues"],
        *figures,
        "yes" if summary["converged"] else "no",
        round(summary["seconds"]),
    )


def _table(title: str, sets: Iterable[Set]) -> None:
    table(f"{title}, 20 models", HEADER, (_row(one.name, one.fold().summary()) for one in sets))


def nef() -> None:
    ours = {one.name: one.fold().summary() for one in nef_sets()}
    table("NEF files, 20 models", HEADER, (_row(*item) for item in ours.items()))
    theirs = [molconf.check(one.deposited, one.files).summary() for one in nef_sets()]
    keys = ("favoured", "phi_psi_outliers", "rotamer_outliers", "overlaps")
    rows = [
        (
            name,
            *(float(np.median([summary["quality"][key] for summary in summaries])) for key in keys),
            float(
                np.median(
                    [medium["q"] for summary in summaries for medium in summary.get("rdcs", ())]
                )
            ),
        )
        for name, summaries in (("molconf", list(ours.values())), ("Deposited", theirs))
    ]
    table(
        "Medians",
        ["Models", "Favoured %", "φ/ψ outliers %", "Rotamer outliers %", "Overlaps", "Q"],
        rows,
    )


def _from_crystal(models: molconf.Ensemble, deposited: molconf.Ensemble, crystal: Path) -> float:
    """The mean's CA RMSD from the crystal's first chain, over the deposited ensemble's core."""
    known = Input(crystal).structure(choice_of(model=1))
    known = Input(crystal).structure(choice_of(model=1, chains=str(known.molecule.chain[0])))
    ours, theirs = paired_atoms(models.molecule, known)
    own, same = paired_atoms(models.molecule, Input(deposited).structure(choice_of()))
    core = own[ordered_atoms(deposited.molecule, deposited.coordinates)[same]]
    kept = np.isin(ours, core) & trace_atoms(models.molecule)[ours]
    target = known.coordinates[0, theirs[kept]]
    return molconf.rmsd(
        np.mean([molconf.superpose(xyz[ours[kept]], target) for xyz in models.coordinates], axis=0),
        target,
    )


def crystals() -> None:
    sets = {name: nef_set(name) for name in ("1pqx", "2kzn")}
    sets |= {
        name: named(f"crystal/{name}", "*.mr.gz", f"../../peaks/{name}/*.pdb.gz")
        for name in ("2jvd", "2k5p", "2l1p")
    }
    sets["gb1"] = named("xplor/gb1", "noe.tbl dihedral.tbl gb1.seq", "gb1.pdb.gz")
    pairs = [
        (name, one, next(data("nmr", "crystal", name).glob("*.pdb*"))) for name, one in sets.items()
    ]
    pairs.append(
        (
            "1d3z",
            named("rdc/1d3z", "*.mr.gz", "*.pdb.gz"),
            data("structures", "more", "1UBQ.pdb.gz"),
        )
    )

    _from_crystals("Pairs that the energy was tuned on", pairs)


def new_crystals() -> None:
    sets = {
        "2krk": (named("crystal/2krk", "*.mr.gz", "../../peaks/2krk/*.pdb.gz"), "3kw6"),
        "3ci2": (named("crystal/3ci2", "*.mr.gz", "3ci2.pdb.gz"), "1ypa"),
        "2kw5": (named("crystal/2kw5", "*.nef.gz", "../../peaks/2kw5/*.pdb.gz"), "3mer"),
    }
    pairs = [
        (name, one, data("nmr", "crystal", name, f"{crystal}.pdb.gz"))
        for name, (one, crystal) in sets.items()
    ]
    _from_crystals("Pairs that were set aside", pairs)


def _from_crystals(title: str, pairs: Iterable[tuple[str, Set, Path]]) -> None:
    def rows() -> Iterator[Sequence[object]]:
        for name, one, crystal in pairs:
            deposited = molconf.check(one.deposited)
            ours, theirs = (
                _from_crystal(models, deposited, crystal) for models in (one.fold(), deposited)
            )
            errors = (f"{value:.2f}" for value in (ours, theirs, ours / theirs))
            yield name, crystal.name.split(".")[0], *errors

    table(title, ["Set", "Crystal", "molconf", "Deposited", "Ratio"], rows())


def formats() -> None:
    sets = [
        ("star/2lv8", "*.str.gz", "*.pdb.gz"),
        ("xplor/6pqe", "*.tbl", "*.cif.gz"),
        ("cyana/1y4o", "*.upl *.lol *.aco *.seq", "*.pdb.gz"),
        ("xplor/6pvr", "*.tbl", "*.cif.gz"),
        ("xplor/dna_duplex", "*.tbl", "*.cif.gz"),
    ]
    _table("Other formats and molecules", (named(*one) for one in sets))


def contacts() -> None:
    sets = [
        ("contacts/1guu", "1guu.rr 1guu.ss 1guu.fasta", "1guu.pdb.gz"),
        ("contacts/1eaz", "1eaz.rr 1eaz.ss 1eaz.fasta", "1eaz.pdb.gz"),
        ("contacts/1a3a", "1a3a_metaPSICOV.rr", "1a3a.pdb.gz"),
        ("contacts/T0763", "CONSIP2_G021.rr", "T0763-D1.pdb.gz"),
    ]
    _table("Predicted contacts", (named(*one) for one in sets))


if __name__ == "__main__":
    warnings.simplefilter("ignore", molconf.InputWarning)
    run(nef, crystals, new_crystals, formats, contacts)
