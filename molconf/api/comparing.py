"""The calls that compare two structures, or two runs."""

from dataclasses import replace

import numpy as np

from molconf.api.ensemble import Ensemble, load
from molconf.chemistry.selection import Selection
from molconf.edm.superposition import carry
from molconf.io.inputs import Input, Source, choice_of
from molconf.io.outputs.plan import planning
from molconf.io.structures import writing
from molconf.io.text.files import FilePath
from molconf.numerics.arrays import Flags
from molconf.validation.changes import Changes, changes_between
from molconf.validation.comparison import Comparison
from molconf.validation.rmsd_report import compare_in_detail


def compare(
    model: Source,
    reference: Source,
    *,
    atoms: str = "all",
    mirror: bool = False,
    select: str | None = None,
    fit: str | None = None,
    reference_model: int | None = None,
    output: FilePath | None = None,
) -> Comparison:
    """Superpose models on a reference, and measure their RMSD in Å, their lDDT and their TM-score.

    Residues pair by chain and number, or else by sequence.

    Args:
        model, reference: Each a structure of any kind, a saved run or an `Ensemble`.
        atoms: Which to compare: "all", "heavy", "backbone" or "ca".
        mirror: Allow the mirror image.
        select: Measure only this part, such as "A:10-25,40,B", by the model's names and numbers.
        fit: Superpose on this part. By default it is the one that is measured.
        reference_model: Compare with this one, from 1. By default each model is compared with the
            one of its own number if both have equally many, and otherwise with the first.
        output: Write the superposed models here, with all their atoms.

    Examples:
        >>> round(compare("1A8O", "1A8O", fit="A:160-180", select="A:190-200").rmsd, 3)
        0.0
    """
    choice = choice_of(ligands=True)
    with planning([model, reference]) as plan:
        plan.named(output)
        whole = Input(model).structure(choice)
        judged = whole.narrowed(atoms)

        def atoms_in(selection: str) -> Flags:
            return Selection.parse(selection).atoms_of(judged.molecule, judged.source)

        measured = np.ones(len(judged.molecule), bool) if select is None else atoms_in(select)
        fitted = None if fit is None else atoms_in(fit)
        known = Input(reference).structure(choice)
        compared = compare_in_detail(judged, known, measured, fitted, mirror, reference_model)
        assert compared.superposed is not None
        moves = zip(whole.coordinates, judged.coordinates, compared.superposed)
        superposed = np.array([carry(*move, mirror=mirror) for move in moves])
        if output is not None:
            writing.write_models(output, whole.molecule, superposed, whole.b_factors)
    return replace(compared, superposed=superposed)


def changes(before: Ensemble | FilePath, after: Ensemble | FilePath) -> Changes:
    """List the peaks, restraints and residues that differ between two runs on one molecule.

    Args:
        before, after: Each an `Ensemble`, or a run that was saved.

    Examples:
        >>> changes("monday.h5", "tuesday.h5").peaks  # doctest: +SKIP
    """
    return changes_between(*(r if isinstance(r, Ensemble) else load(r) for r in (before, after)))
