"""An offset is found for each chain, and reaches every row that means that chain."""

import pytest

import molconf
from helpers import named_pairs, write

RESIDUES = {
    "MET": "HE#", "VAL": "HG1#", "ASN": "HD21", "GLY": "HA1", "ILE": "HD1#", "THR": "HG2#",
    "LEU": "HD2#", "SER": "HG", "TYR": "HH", "LYS": "HZ#", "PHE": "HZ", "TRP": "HH2",
}  # fmt: skip

PROTONS = list(RESIDUES.values())


def atom(segid, resnum, name):
    return f"({f'segid {segid} and ' if segid else ''}resid {resnum} and name {name})"


def noes(segid, first, names=PROTONS):
    numbered = enumerate(names[:-1], first)
    return [
        f"assign {atom(segid, k, name)} {atom(segid, k + 1, 'HN')} 4 2 1" for k, name in numbered
    ]


def bond(segid, first):
    return f"assign {atom(segid, first, 'O')} {atom(segid, first + 4, 'HN')} 2 0.2 0.3"


def sequence(*chains):
    rows = (
        f"{name} {chain}{k}" for chain, first, own in chains for k, name in enumerate(own, first)
    )
    return write("a.seq", "\n".join(rows))


@pytest.mark.parametrize("apart", [False, True], ids=["in one file", "in two"])
def test_rows_without_telling_names_share_the_offset(apart):
    parts = ["\n".join(noes("A", 1)), bond("", 4)]
    texts = parts if apart else ["\n".join(parts)]
    files = [write(f"{k}.tbl", text) for k, text in enumerate(texts)]
    found = molconf.read_restraints(files, sequence=sequence(("A", 4, RESIDUES)))
    assert named_pairs(found)[-1] == {("A 7 GLY O", "A 11 SER H")}


def test_rows_whose_own_names_fit_keep_their_numbers():
    files = [write("a.tbl", "\n".join(noes("A", 1))), write("b.tbl", "\n".join(noes("", 4)))]
    found = molconf.read_restraints(files, sequence=sequence(("A", 4, RESIDUES)))
    assert named_pairs(found)[:11] == named_pairs(found)[11:]


def test_each_chain_has_its_own_offset():
    backwards = list(RESIDUES)[::-1]
    rows = [*noes("A", 1), *noes("B", 1, [RESIDUES[name] for name in backwards])]
    text = "\n".join([*rows, bond("A", 4), bond("B", 4)])
    chains = sequence(("A", 1, RESIDUES), ("B", 3, backwards))
    found = molconf.read_restraints(write("a.tbl", text), sequence=chains)
    assert named_pairs(found)[-2:] == [{("A 4 GLY O", "A 8 SER H")}, {("B 6 TYR O", "B 10 ILE H")}]
    assert not found.unmatched


def test_a_row_beyond_the_end_does_not_keep_its_old_number():
    text = "\n".join([*noes("A", 1), bond("A", 10)])
    found = molconf.read_restraints(write("a.tbl", text), sequence=sequence(("A", 4, RESIDUES)))
    assert len(found.unmatched) == 1
