"""Three-bond J couplings, by their Karplus curves."""

import numpy as np

from molconf.annealing.energy.torsions import measure, twist
from molconf.experiment.restraints import relative_weights
from molconf.numerics.arrays import Records, records
from molconf.numerics.compiling import inlined
from molconf.numerics.lanes import Batch, Lanes, clip, lanes

COUPLING = np.dtype(
    [
        ("atoms", "i4", 4),
        *((name, "f4") for name in ("a", "b", "c", "cos", "sin", "play", "weight")),
    ]
)
_LEAST_ERROR = 0.5  # Hz; no Karplus curve is better
_LINEAR_FROM = 1.0  # Hz


def couplings_of(rows: Records) -> Records:
    """Return the kernel's table, from the `j_couplings` of `Restraints`."""
    a, b, c, phase = rows["karplus"].T
    columns = {
        "a": a,
        "b": b,
        "c": c - rows["value"],
        "cos": np.cos(np.radians(phase)),
        "sin": np.sin(np.radians(phase)),
    }
    play = np.fmax(rows["error"], _LEAST_ERROR) / 2
    return records(
        COUPLING,
        len(rows),
        atoms=rows["atoms"],
        play=play,
        weight=relative_weights(rows),
        **columns,
    )


@inlined
def add_coupling_forces(xyz: Batch, couplings: Records, strength: float, gradient: Batch) -> Lanes:
    """Huber's loss on J − (A cos²θ + B cos θ + C), in Hz², beyond half the error."""
    energy = lanes(0.0)
    for k in range(len(couplings)):
        term = couplings[k]
        cos, sin, lever = measure(xyz, term.atoms)
        cos, sin = cos * term.cos - sin * term.sin, sin * term.cos + cos * term.sin
        miss = (cos * term.a + term.b) * cos + term.c
        miss -= clip(miss, -term.play, term.play)
        pull = clip(miss, -_LINEAR_FROM, _LINEAR_FROM) * (strength * term.weight)
        energy += pull * (2.0 * miss - clip(miss, -_LINEAR_FROM, _LINEAR_FROM))
        twist(gradient, term.atoms, lever, pull * (cos * (2 * term.a) + term.b) * sin * -2.0)
    return energy
