"""The result of folding, with the ways to write and show it."""

from pathlib import Path
from typing import Any

import numpy as np

from molconf._errors import InputError, require_choice
from molconf.experiment.experiment import experiment_of, sources_of
from molconf.io.deposition import method_of, write_deposition
from molconf.io.outputs.plan import make_folder, planning, write_text
from molconf.io.restraints.star.nef_writing import write_nef
from molconf.io.restraints.writing import require_atom_names
from molconf.io.run import read_run, write_run
from molconf.io.spectra.peak_writing import write_peak_lists
from molconf.io.structures import writing as model
from molconf.io.structures.sdf import SDF
from molconf.io.tables.points import write_points
from molconf.io.text.delimited import write_table
from molconf.io.text.files import FilePath, read_text, stem_of, suffix_of
from molconf.numerics.arrays import Floats
from molconf.validation.columns import TABLES
from molconf.validation.findings import Findings
from molconf.validation.peak_rows import COLUMNS, peak_rows
from molconf.validation.subsets import models_of


class Ensemble(Findings):
    """Models of one molecule, best first and superposed on their ordered core.

    Attributes:
        molecule: The atoms, as columns of names.
        coordinates: Of shape (models, atoms, 3), in Å.
        restraints, comparison: What the models were fitted to and compared with, or None.
        energies: One for each model.
        history: The solver's objective by iteration; after annealing, each attempt's energy.
        unrefined: The first model as the solver left it.
        outliers, dihedral_outliers: The rows of the distances and dihedrals judged false.
        expected_error: The ordered core's likely RMSD in Å from a deposited ensemble, or from the
            structure that dense bounds came from; None after `check`.
        residue_errors: The same for each residue.
        doubts: What the calculation showed against the models, each with its remedy.
        details: Further entries of the summary.
        peaks: After `assign`, what became of each peak.
        built: After `complete`, which atoms were built (`built.atoms`).
        docked: After `dock`, each atom's part (`docked.parts`).
        loose: The atoms with too few restraints.
        alternatives: Parts of the first model that can flip or hinge.
        radius: Of the shell, for the method fits.
        converged, attempts, seconds, options, versions, notes: The record of the run.
    """

    @property
    def _b_factors(self) -> Floats | None:
        if self.built is not None:
            return self.built.b_factors
        return self.spread if len(self.coordinates) > 1 and self.docked is None else None

    @property
    def _method(self) -> str:
        return method_of(None if self.built or self.docked else self.restraints)

    def write(self, path: FilePath) -> None:
        """Write .pdb or .cif, with the spread as the B-factor. A .csv takes the first model.

        A small molecule may be written as .sdf.

        A .nef takes the restraints, with any shifts and peaks.
        """
        if suffix_of(path) == ".nef" and self.restraints is not None:
            require_atom_names(path, self.molecule)
            write_nef(path, self.restraints, self.peaks)
        elif suffix_of(path) == ".csv":
            write_points(path, self.molecule.labels, self.coordinates[0])
        elif suffix_of(path) in SDF.suffixes:
            model.write_models(path, self.molecule, self.coordinates)
        else:
            model.check_model_path(path, self.molecule, self.coordinates)
            model.write_model(path, self.to_gemmi())

    def deposit(self, folder: FilePath) -> dict[str, list[str]]:
        """Write models.cif and data.nef for the wwPDB.

        Returns the "files", and under "still_needed" what the depositor must supply.
        """
        with planning(sources_of(self.restraints)):
            files, needed = write_deposition(folder, self)
        return {"files": list(map(str, files)), "still_needed": needed}

    def write_peaks(self, folder: FilePath) -> list[Path]:
        """Write peaks.csv after `assign`, and each Sparky,
        XEASY or NMRView list with its labels.
        """
        if self.peaks is None or self.restraints is None:
            raise InputError(f"{self.source} has no assigned peaks. Use molconf assign.")
        experiment = experiment_of(self.restraints)
        with planning(sources_of(experiment)) as plan:
            table = plan.unnamed(make_folder(folder) / "peaks.csv")
            write_table(table, COLUMNS, peak_rows(self))
            return [table, *write_peak_lists(Path(folder), experiment, self.peaks.spectra)]

    def write_scripts(self, model: FilePath) -> list[Path]:
        """Write a .pml for PyMOL and a .cxc for ChimeraX beside the written file `model`."""
        from molconf.report.scripts import chimerax_script, pymol_script

        written = []
        with planning(sources_of(self.restraints)) as plan:
            for suffix, script in ((".pml", pymol_script), (".cxc", chimerax_script)):
                written.append(plan.unnamed(Path(model).with_name(stem_of(model) + suffix)))
                write_text(written[-1], script(self, Path(model)))
        return written

    def save(self, path: FilePath) -> None:
        """Write the whole run as HDF5, for `molconf.load`."""
        write_run(path, self)

    def report(self, path: FilePath, *, viewer_script: FilePath | None = None) -> None:
        """Write one HTML file. With a local 3Dmol-min.js as `viewer_script` it needs no network."""
        from molconf.report.page import page

        write_text(
            path, page(self, None if viewer_script is None else read_text(viewer_script).content)
        )

    def view(
        self,
        *,
        colour: str = "auto",
        color: str | None = None,
        select: str | None = None,
        violations: bool = True,
        width: int = 720,
        height: int = 480,
        viewer_script: FilePath | None = None,
    ) -> Any:
        """Return a py3Dmol view with a legend, and with violations as lines.

        Args:
            colour, color: "error", "spread", "expected", "built", "part" or "chain"; with peaks
                also "unexplained" or "missing". Either spelling will do.
            select: Show only this part, such as "A:10-25".
            viewer_script: A local 3Dmol-min.js, so that the notebook needs no network.
        """
        from molconf.report.view import view

        script = None if viewer_script is None else read_text(viewer_script).content
        return view(self, color or colour, violations, (width, height), select, script)

    def to_gemmi(self) -> Any:
        """Return the models as a `gemmi.Structure`."""
        structure = model.to_gemmi(self.molecule, self.coordinates, self._b_factors, self._method)
        if built := self.built:
            model.add_crystal_data(structure, built.occupancies, built.cell, built.space_group)
        return structure

    def to_biopython(self) -> Any:
        """Return the models as a `Bio.PDB.Structure.Structure`."""
        return model.to_biopython(self.to_gemmi())

    def table(self, name: str = "residues") -> dict[str, list[Any]]:
        """Return labelled columns of equal length, such as `pandas.DataFrame` takes.

        Args:
            name: "models", "residues", "atoms", "restraints" or "peaks".

        Examples:
            >>> import molconf
            >>> list(molconf.check("1A8O").table("residues"))
            ['chain', 'resnum', 'resname']
        """
        require_choice("name", name, tuple(TABLES))
        return TABLES[name](self)

    def __len__(self) -> int:
        return len(self.coordinates)

    def __getitem__(self, chosen: Any) -> "Ensemble":
        """Return an ensemble of the models that an index, a slice or a list of indices chooses."""
        indices = np.atleast_1d(np.arange(len(self))[chosen])
        if not len(indices):
            raise IndexError("no model is chosen")
        return models_of(self, indices)

    def __str__(self) -> str:
        from molconf.report.tables import as_text

        return as_text(self.summary())

    def __repr__(self) -> str:
        error = "" if self.rmsd is None else f", RMSD {self.rmsd:.2f} Å"
        return (
            f"Ensemble({self.source}: {len(self.coordinates)} models of {len(self.molecule)}"
            f" atoms{error})"
        )

    def _repr_html_(self) -> str:
        from molconf.report.page import card

        return card(self)


def load(path: FilePath) -> Ensemble:
    """Open a run saved by `Ensemble.save` or `--save`.

    Examples:
        >>> load("run.h5").report("run.html")  # doctest: +SKIP
    """
    return Ensemble(**read_run(path))
