"""Residues and ligands that have no bundled template."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import molconf
from helpers import helix, length, write

METHANOL = """\
data_Z9Z9Z
_chem_comp.id Z9Z9Z
_chem_comp.type NON-POLYMER
loop_
_chem_comp_atom.comp_id
_chem_comp_atom.atom_id
_chem_comp_atom.type_symbol
_chem_comp_atom.pdbx_model_Cartn_x_ideal
_chem_comp_atom.pdbx_model_Cartn_y_ideal
_chem_comp_atom.pdbx_model_Cartn_z_ideal
Z9Z9Z C1 C 0.0 0.0 0.0
Z9Z9Z O1 O 1.43 0.0 0.0
Z9Z9Z H1 H 1.75 0.91 0.0
loop_
_chem_comp_bond.comp_id
_chem_comp_bond.atom_id_1
_chem_comp_bond.atom_id_2
_chem_comp_bond.value_order
Z9Z9Z C1 O1 SING
Z9Z9Z O1 H1 SING
"""


def with_ligand(name, atom, **options):
    angles = helix()
    write("helix.seq", f"ALA GLU ALA LEU LYS ALA VAL ALA GLU ALA LYS ALA\n{name} 50\n")
    return molconf.fold(
        angles, write("helix.upl", f"6 ALA HA 50 {name} {atom} 4.5\n"), models=1, **options
    )


def label(ensemble, atom):
    return next(one for one in ensemble.molecule.labels if " 50 " in one and one.endswith(atom))


def test_the_server_is_asked_once(monkeypatch):
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(METHANOL.encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("MOLCONF_COMPONENT_SERVER", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        ensembles = [with_ligand("Z9Z9Z", "C1") for _ in range(2)]
        server.shutdown()
    assert asked == ["/Z9Z9Z.cif"]
    for ensemble in ensembles:
        assert length(ensemble, label(ensemble, "C1"), label(ensemble, "O1")) == pytest.approx(
            1.43, abs=0.03
        )


def test_the_dictionary_gives_a_known_ligand():
    ensemble = with_ligand("BNZ", "C1")
    assert length(ensemble, label(ensemble, "C1"), label(ensemble, "C4")) == pytest.approx(
        2.78, abs=0.08
    )


def test_smiles():
    ensemble = with_ligand("LG", "C1", components="LG=C[C@H](O)CN")
    geometry = ensemble.summary()["geometry"]
    assert (geometry["unchecked"], geometry["inverted_centres"]) == ([], 0)
    assert length(ensemble, label(ensemble, "C1"), label(ensemble, "C2")) == pytest.approx(
        1.52, abs=0.05
    )


def test_ligands_with_atoms_called_n_and_c_are_not_taken_for_a_chain():
    solvent = ("N", "C", "O", "C1", "C2")
    atoms = [("ATOM", "ALA", number, name) for number in (1, 2) for name in ("N", "CA", "C", "O")]
    atoms += [("HETATM", "DMF", number, name) for number in (3, 4) for name in solvent]
    structure = "".join(
        f"{record:6}{k:5}  {name:3} {resname} A{number:4}    {5.0 * k:8.3f}{0:8.3f}{0:8.3f}\n"
        for k, (record, resname, number, name) in enumerate(atoms, 1)
    )
    molecule = molconf.read_restraints(
        write("a.upl", "1 ALA HA 3 DMF C 4.5\n2 ALA HA 4 DMF C 4.5\n"),
        sequence=write("a.pdb", structure),
    ).molecule
    assert molecule.resnum[molecule.links].tolist() == [["1", "2"]]
