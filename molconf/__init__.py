"""Molecular structures from distances.

The public interface is the names below, `molconf.snl` and `molconf.sklearn`. Everything else
may change. Names are imported on first use, which keeps the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from molconf import snl as snl
    from molconf._api import check as check
    from molconf._api import compare as compare
    from molconf._api import fold as fold
    from molconf._api import read_restraints as read_restraints
    from molconf._batch import batch as batch
    from molconf._ensemble import Ensemble as Ensemble
    from molconf._ensemble import load as load
    from molconf._errors import InputError as InputError
    from molconf._errors import InputWarning as InputWarning
    from molconf._points import fit_sphere as fit_sphere
    from molconf._points import read_problem as read_problem
    from molconf.chemistry.molecule import Molecule as Molecule
    from molconf.geometry.problem import Problem as Problem
    from molconf.geometry.result import Alternative as Alternative
    from molconf.geometry.result import Result as Result
    from molconf.geometry.result import Stop as Stop
    from molconf.geometry.superposition import rmsd as rmsd
    from molconf.geometry.superposition import superpose as superpose
    from molconf.io.restraints.writing import write_restraints as write_restraints
    from molconf.io.structures.fetch import fetch as fetch
    from molconf.report.points import plot as plot
    from molconf.restraints.restraints import Restraints as Restraints
    from molconf.search.pipeline import embed as embed
    from molconf.solvers.scaling import check_minimum as check_minimum
    from molconf.solvers.scaling import full_dimensional_scaling as full_dimensional_scaling
    from molconf.solvers.scaling import inverse_scaling as inverse_scaling
    from molconf.solvers.scaling import unidimensional_scaling as unidimensional_scaling
    from molconf.validation.comparison import Comparison as Comparison

_EXPORTS = {
    "_api": "check compare fold read_restraints",
    "_batch": "batch",
    "_ensemble": "Ensemble load",
    "_errors": "InputError InputWarning",
    "_points": "fit_sphere read_problem",
    "validation.comparison": "Comparison",
    "chemistry.molecule": "Molecule",
    "restraints.restraints": "Restraints",
    "geometry.problem": "Problem",
    "geometry.result": "Alternative Result Stop",
    "geometry.superposition": "rmsd superpose",
    "io.structures.fetch": "fetch",
    "io.restraints.writing": "write_restraints",
    "report.points": "plot",
    "search.pipeline": "embed",
    "solvers.scaling": (
        "check_minimum full_dimensional_scaling inverse_scaling unidimensional_scaling"
    ),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"molconf.{_HOMES[name]}"), name)
    if name == "snl":
        return import_module("molconf.snl")
    if name == "__version__":
        return import_module("importlib.metadata").version("molconf")
    raise AttributeError(f"module 'molconf' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "snl"]
