"""What folding gives back, before it is compared or written."""

from dataclasses import dataclass

from molconf.chemistry.molecule import Molecule
from molconf.geometry.result import Result
from molconf.numerics.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """Models, best first. `result` is the first model's, where it came from dense bounds."""

    molecule: Molecule
    models: Floats
    energies: Floats
    history: Floats
    converged: bool
    attempts: int
    result: Result | None = None
    notes: tuple[str, ...] = ()
