"""Bond lengths (Å) and angles (degrees) that replace the dictionary's computed ones.

Amino acids: Engh and Huber, Acta Cryst. A47 (1991) 392. Nucleotides: Clowney et al. and Gelbin
et al., J. Am. Chem. Soc. 118 (1996) 509 and 519. A later entry overrides an earlier one.
"""

_PURINE = "C4-C5-N7 110.7 C5-N7-C8 104.1 N7-C8-N9 113.5 C8-N9-C4 106.1 N9-C4-C5 105.6 "
_RING = "CG-CD1 1.387 CG-CD2 1.387 CD1-CE1 1.382 CD2-CE2 1.382 CE1-CZ 1.38 CE2-CZ 1.38 "
_BRANCHED = "CA-CB 1.540 N-CA-CB 111.5 C-CA-CB 109.1 "
_KETO = "C6-N1-C2 121.2 N1-C2-N3 114.7 C2-N3-C4 127.1 N3-C4-C5 115 N3-C4-O4 119.7 N1-C2-O2 123 "

GEOMETRY = {
    "peptide": (
        "N-CA 1.458 CA-C 1.525 C-O 1.231 C-OXT 1.249 CA-CB 1.530 CB-CG 1.520 CG-CD 1.520 "
        "N-CA-C 111.2 N-CA-CB 110.5 C-CA-CB 110.1 CA-C-O 120.8 CA-C-OXT 117 O-C-OXT 122.2 "
        "CA-CB-CG 114.1"
    ),
    "ALA": "CA-CB 1.521",
    "ARG": (
        "CD-NE 1.460 NE-CZ 1.329 CZ-NH1 1.326 CZ-NH2 1.326 CB-CG-CD 111.3 CG-CD-NE 112 "
        "CD-NE-CZ 124.2"
    ),
    "ASN": "CB-CG 1.516 CG-OD1 1.231 CG-ND2 1.328 CA-CB-CG 112.6 CB-CG-OD1 120.8 CB-CG-ND2 116.4",
    "ASP": "CB-CG 1.516 CG-OD1 1.249 CG-OD2 1.249 CA-CB-CG 112.6 CB-CG-OD1 118.4 CB-CG-OD2 118.4",
    "CYS": "CB-SG 1.808 CA-CB-SG 114.4",
    "GLN": "CG-CD 1.516 CD-OE1 1.231 CD-NE2 1.328 CB-CG-CD 112.6 CG-CD-OE1 120.8 CG-CD-NE2 116.4",
    "GLU": "CG-CD 1.516 CD-OE1 1.249 CD-OE2 1.249 CB-CG-CD 112.6 CG-CD-OE1 118.4 CG-CD-OE2 118.4",
    "GLY": "N-CA 1.451 CA-C 1.516 N-CA-C 112.5",
    "HIS": (
        "CB-CG 1.497 CG-ND1 1.378 CG-CD2 1.356 ND1-CE1 1.321 CD2-NE2 1.374 CE1-NE2 1.321 "
        "CA-CB-CG 113.8 CB-CG-ND1 122.7 CB-CG-CD2 131.2"
    ),
    "ILE": _BRANCHED + "CB-CG1 1.530 CB-CG2 1.521 CG1-CD1 1.513 CB-CG1-CD1 113.8 CA-CB-CG1 110.4",
    "LEU": "CB-CG 1.530 CG-CD1 1.521 CG-CD2 1.521 CA-CB-CG 116.3 CB-CG-CD1 110.7 CB-CG-CD2 110.7",
    "LYS": "CD-CE 1.520 CE-NZ 1.489 CB-CG-CD 111.3 CG-CD-CE 111.3 CD-CE-NZ 111.9",
    "MET": "CG-SD 1.803 SD-CE 1.791 CB-CG-SD 112.7 CG-SD-CE 100.9",
    "PHE": _RING + "CB-CG 1.502 CA-CB-CG 113.8",
    "PRO": (
        "N-CA 1.466 N-CD 1.473 CB-CG 1.492 CG-CD 1.503 N-CA-CB 103 CA-CB-CG 104.5 "
        "CB-CG-CD 106.1 N-CD-CG 103.2 CA-N-CD 112 N-CA-C 111.8"
    ),
    "SER": "CB-OG 1.417 CA-CB-OG 111.1",
    "THR": _BRANCHED + "CB-OG1 1.433 CB-CG2 1.521 CA-CB-CG2 110.5",
    "TRP": (
        "CB-CG 1.498 CG-CD1 1.365 CG-CD2 1.433 CD1-NE1 1.374 NE1-CE2 1.370 CD2-CE2 1.409 "
        "CD2-CE3 1.398 CE2-CZ2 1.394 CE3-CZ3 1.382 CZ2-CH2 1.368 CZ3-CH2 1.400 CA-CB-CG 113.6"
    ),
    "TYR": _RING + "CB-CG 1.512 CZ-OH 1.376 CA-CB-CG 113.9",
    "VAL": _BRANCHED + "CB-CG1 1.521 CB-CG2 1.521 CA-CB-CG1 110.5 CA-CB-CG2 110.5",
    "nucleotide": (
        "P-OP1 1.485 P-OP2 1.485 P-OP3 1.52 P-O5' 1.593 O5'-C5' 1.43 C5'-C4' 1.51 "
        "C4'-C3' 1.525 C3'-C2' 1.523 C2'-C1' 1.525 C1'-O4' 1.417 C4'-O4' 1.45 C3'-O3' 1.425 "
        "C2'-O2' 1.413 C1'-N9 1.462 C1'-N1 1.47 OP1-P-OP2 119.6 O5'-P-OP1 108.1 O5'-P-OP2 108.3 "
        "O5'-P-OP3 104 P-O5'-C5' 120.9 C1'-O4'-C4' 109.6 C2'-C3'-C4' 102.8 C1'-C2'-C3' 102 "
        "O4'-C1'-C2' 106.3 O4'-C4'-C3' 105.3 C5'-C4'-C3' 115.2 C2'-C1'-N9 114 C2'-C1'-N1 114"
    ),
    "A": (
        _PURINE + "N1-C2 1.339 C2-N3 1.331 N3-C4 1.344 C4-C5 1.383 C5-C6 1.406 C6-N1 1.351 "
        "C5-N7 1.388 N7-C8 1.311 C8-N9 1.373 N9-C4 1.374 C6-N6 1.335 C6-N1-C2 118.6 N1-C2-N3 129.3 "
        "C2-N3-C4 110.6 N3-C4-C5 126.8 C4-C5-C6 117 C5-C6-N1 117.7 C5-C6-N6 123.7"
    ),
    "G": (
        _PURINE + "N1-C2 1.373 C2-N3 1.323 N3-C4 1.350 C4-C5 1.379 C5-C6 1.419 C6-N1 1.391 "
        "C5-N7 1.388 N7-C8 1.305 C8-N9 1.374 N9-C4 1.375 C2-N2 1.341 C6-O6 1.237 C6-N1-C2 125.1 "
        "N1-C2-N3 123.9 C2-N3-C4 111.9 N3-C4-C5 128.6 C4-C5-C6 118.8 C5-C6-N1 111.5 C5-C6-O6 128.6 "
        "N1-C2-N2 116.2"
    ),
    "C": (
        "N1-C2 1.397 C2-N3 1.353 N3-C4 1.335 C4-C5 1.425 C5-C6 1.339 C6-N1 1.367 C2-O2 1.240 "
        "C4-N4 1.335 C6-N1-C2 120.3 N1-C2-N3 119.2 C2-N3-C4 119.9 N3-C4-C5 121.9 C4-C5-C6 117.4"
    ),
    "T": (
        _KETO + "N1-C2 1.376 C2-N3 1.373 N3-C4 1.382 C4-C5 1.445 C5-C6 1.339 C6-N1 1.378 "
        "C2-O2 1.220 C4-O4 1.228 C5-C7 1.496"
    ),
    "U": (
        _KETO + "N1-C2 1.381 C2-N3 1.373 N3-C4 1.380 C4-C5 1.431 C5-C6 1.337 C6-N1 1.375 "
        "C2-O2 1.219 C4-O4 1.232"
    ),
}


def targets(*families: str) -> dict[tuple[str, ...], float]:
    """The values for these families of residues, keyed by the atoms in either direction."""
    words = " ".join(GEOMETRY.get(family, "") for family in families).split()
    return {
        tuple(atoms.split("-"))[::direction]: float(value)
        for atoms, value in zip(words[::2], words[1::2])
        for direction in (1, -1)
    }
