import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import molconf
from helpers import COMMAND, cloud, entry, helix, invoke, run, write


def files():
    return sorted(path.name for path in Path().iterdir())


def points_in(name):
    return np.loadtxt(name, delimiter=",", skiprows=1)[:, 1:]


def test_fold_writes_a_model_and_a_report():
    entry("1A8O").write_pdb("X.pdb")
    done = run("fold", "X.pdb")
    assert done.returncode == 0
    assert files() == ["X.pdb", "X_fold.html", "X_fold.pdb"]
    assert "(simulated)" in done.stdout
    assert "; solver 0." in done.stdout


def test_json_is_all_that_standard_output_holds():
    done = run("fold", "1A8O", "--json", "-o", "a.cif", "--no-report", "--save", "run.h5")
    rmsd = json.loads(done.stdout)["rmsd"]
    assert invoke("rmsd", "a.cif", "1A8O")["rmsd"] == pytest.approx(rmsd, abs=1e-3)
    assert invoke("check", "run.h5")["rmsd"] == rmsd
    assert invoke("view", "run.h5")["files"] == ["run_view.html"]


def test_the_same_seed_writes_the_same_file():
    for name, seed in (("a.pdb", 1), ("b.pdb", 1), ("c.pdb", 2)):
        invoke("fold", "1AS5", "-o", name, "--seed", seed, "--no-report")
    assert Path("a.pdb").read_text() == Path("b.pdb").read_text() != Path("c.pdb").read_text()


def test_the_run_that_compiles_gives_the_same_result(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    for name in ("first.h5", "later.h5"):
        assert run("fold", "1AS5", "--no-report", "--save", name).returncode == 0
    assert any(Path("kernels").rglob("*.nbi"))
    assert (molconf.load("first.h5").coordinates == molconf.load("later.h5").coordinates).all()


def test_mmcif_is_the_default_where_pdb_will_not_do():
    structure = entry("1A8O")
    structure[0][0].name = "ABCD"
    structure.make_mmcif_document().write_file("X.cif")
    assert invoke("fold", "X.cif", "--no-report")["files"] == ["X_fold.cif"]


@pytest.mark.parametrize("name", ["a.csv", "a.nef", "a.tbl"])
def test_simulated_restraints_check_against_their_source(name):
    count = invoke("restraints", "1A8O", "-o", name)["restraints"]["distances"]
    checked = invoke("check", "1A8O", name)
    assert checked["restraints"]["distances"] == count
    assert checked["violations"]["largest"] < 0.01


@pytest.mark.parametrize("name", ["a.nef", "a.tbl"])
def test_simulated_restraints_fold(name):
    invoke("restraints", "1AS5", "-o", name)
    assert (
        invoke("fold", name, "--reference", "1AS5", "--models", 1, "--no-report")["backbone_rmsd"]
        < 0.5
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fold", "missing.pdb"], "missing.pdb: no such file"),
        (["fold", "a.csv", "-o", "a.csv"], "will not be overwritten"),
        (["fold", "1A8O", "-o", "nowhere/a.pdb"], "folder nowhere is missing"),
        (["embed", "a.csv"], "2 parts"),
    ],
)
def test_bad_input_gets_one_message(arguments, message):
    write("a.csv", "i,j,distance\n\x1b[31m[red],b,1\nc,d,1\n")
    done = run(*arguments)
    assert (done.returncode, done.stdout, files()) == (1, "", ["a.csv"])
    assert done.stderr.count("\n") == 1
    assert message in done.stderr
    assert "\x1b" not in done.stderr


@pytest.mark.parametrize("arguments", [["fold"], ["fold", "1A8O", "--method", "guess"], ["unfold"]])
def test_wrong_usage_is_status_2(arguments):
    assert run(*arguments).returncode == 2


def test_help_loads_no_heavy_package():
    code = "import sys, molconf_cli.app; print({'numpy', 'numba', 'gemmi'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_stops_and_leaves_nothing(headpiece, number):
    arguments = ["fold", "1LCD_simulated.nef", "--models", "1000"]
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True) as process:
        assert any("Annealed" in line for line in process.stderr)
        process.send_signal(number)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert (process.returncode, files()) == (128 + number, [])


@pytest.mark.parametrize("method", ["sqredm", "smacof", "robust"])
def test_embed(method):
    np.savetxt("a.txt", squareform(pdist(cloud(20, 2))))
    invoke("embed", "a.txt", "--dim", 2, "--method", method, "--plot", "a.svg")
    assert molconf.rmsd(points_in("a_points.csv"), cloud(20, 2), mirror=True) < 1e-4
    assert "<svg" in Path("a.svg").read_text()


def test_sphere_takes_points_and_arcs():
    write("circle.csv", "id,x,y\nn,1,7\ne,6,2\ns,1,-3\nw,-4,2\n")
    fitted = invoke("sphere", "circle.csv", "--poles", "n:s")
    assert [fitted["radius"], *fitted["centre"]] == pytest.approx([5, 1, 2], abs=1e-3)
    assert Path("circle_sphere.png").exists()
    np.savetxt("arcs.txt", 2 * np.abs(np.subtract.outer(*[np.linspace(0, 3, 5)] * 2)))
    assert invoke("sphere", "arcs.txt", "--dim", 2, "--geodesic", 2)["radius"] == pytest.approx(
        2, abs=1e-3
    )


def test_a_sensor_network_from_start_to_finish():
    invoke("snl", "generate", "square", "-n", 300, "-o", "net")
    known = ["--anchors", "net_anchors.csv", "--radio-range", 0.2]
    assert (
        invoke("snl", "locate", "net_pairs.csv", *known, "--truth", "net_truth.csv")["rmsd"] < 0.01
    )
    invoke("embed", "net_pairs.csv", *known, "-o", "a.csv")
    assert np.abs(points_in("a.csv") - points_in("net_truth.csv")).mean() < 0.01
    assert invoke("snl", "plot", "a.csv", "--truth", "net_truth.csv")["files"] == ["a.png"]


@pytest.mark.parametrize(
    ("arguments", "flag"),
    [
        ("fold helix.aco --noise 0.3", "--noise"),
        ("restraints helix.aco --atoms ca -o b.nef", "--atoms"),
        ("fold 1AS5 --offset 3", "--offset"),
        ("fold helix.aco --no-plddt", "--no-plddt"),
        ("check 1AS5 --sequence helix.seq", "--sequence"),
        ("check 1LCD 1LCD_simulated.nef --copies 2", "--copies"),
        ("check 1LCD 1LCD_simulated.nef --tolerances H=0.02", "--tolerances"),
        ("check 1AS5 --viewer-script helix.seq", "--viewer-script"),
    ],
)
def test_an_option_that_cannot_be_used_is_refused(arguments, flag):
    helix()
    with pytest.raises(molconf.InputError, match=flag):
        invoke(*arguments.split())
