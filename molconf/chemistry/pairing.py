"""The usual base pairs of nucleic acids."""

from molconf.chemistry.molecule import Residue

# By their letters, with U for T: the name of a pair, and its hydrogen bonds.
_PAIRS = {
    ("G", "C"): ("Watson-Crick", (("N1", "N3"), ("O6", "N4"), ("N2", "O2"))),
    ("A", "U"): ("Watson-Crick", (("N1", "N3"), ("N6", "O4"))),
    ("G", "U"): ("wobble", (("N1", "O2"), ("O6", "N3"))),
}


def usual_pairing(one: Residue, other: Residue) -> tuple[str, list[tuple[int, int]]]:
    """Return the kind of pair that two bases usually form, and the atoms of its hydrogen bonds.

    Both are empty if they form none.
    """
    for purine, pyrimidine in ((one, other), (other, one)):
        first, second = (r.template.letter if r.template else "" for r in (purine, pyrimidine))
        kind, bonds = _PAIRS.get((first, second.replace("T", "U")), ("", ()))
        if kind and all(a in purine.atoms and b in pyrimidine.atoms for a, b in bonds):
            return kind, [(purine.atoms[a], pyrimidine.atoms[b]) for a, b in bonds]
    return "", []
