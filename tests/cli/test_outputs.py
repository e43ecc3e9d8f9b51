"""No command loses a file. A new command fails these tests until it has a line in `RUNS`."""

import os
import re
import resource
import shutil
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import interface
import molconf
from helpers import COMMAND, entry, helix, invoke, write
from molconf.io.outputs.plan import planning, write_text
from molconf_cli.app import app

# Each run names as few of its outputs as it can.
RUNS = {
    "assign": "peaks.nef --scripts --deposit out",
    "fold": "a.pdb --scripts",
    "complete": "a.pdb --scripts",
    "dock": "a.pdb --copies 2 --active A:5,B:9 --models 1 --scripts",
    "restraints": "helix.aco -o b.upl",
    "check": "a.pdb -o b.html",
    "rmsd": "a.pdb a.pdb",
    "changes": "a.h5 a.h5",
    "view": "a.pdb --no-open",
    "embed": "pairs.csv --dim 2",
    "sphere": "points.csv",
    "batch": "a.pdb --out runs --workers 1",
    "snl generate": "square -n 60",
    "snl locate": "pairs.csv",
    "snl plot": "points.csv",
}


def contents():
    found = (path for path in Path().rglob("*") if path.is_file() and "cache" not in path.parts)
    return {path: path.read_bytes() for path in found}


@pytest.fixture
def inputs(request, monkeypatch):
    """The files that the runs read. The calculation of `assign` is made once, by its fixture."""
    entry("1AS5").write_pdb("a.pdb")
    helix()
    write("pairs.csv", "i,j,distance\na,b,1\nb,c,1\nc,d,1\nd,a,1\na,c,1.414\nb,d,1.414\n")
    write("points.csv", "id,x,y\nn,1,7\ne,6,2\ns,1,-3\nw,-4,2\n")
    write("peaks.nef", "read by nobody")
    if request.node.callspec.params["command"] == "changes":
        molconf.check("a.pdb").save("a.h5")
    if request.node.callspec.params["command"] == "assign":
        assigned = request.getfixturevalue("measured")

        def assign(*_, deposit, **__):
            assigned.deposit(deposit)
            return assigned

        monkeypatch.setattr(molconf, "assign", assign)
    return contents()


def test_every_command_has_a_run():
    names = {name.removeprefix("molconf").strip() for name in interface.commands()}
    assert names - {"", "snl"} == set(RUNS)


@pytest.mark.parametrize("command", RUNS)
def test_only_own_unchanged_files_are_replaced(command, inputs):
    arguments = [*command.split(), *RUNS[command].split()]
    invoke(*arguments)
    first = contents()
    notes = invoke(*arguments).get("notes", [])
    assert contents().keys() == first.keys()
    outputs = first.keys() - inputs.keys()
    assert any(note.startswith("Replaced") for note in notes) == bool(outputs)

    unnamed = {path for path in outputs if str(path) not in arguments}
    for path in unnamed:
        with path.open("ab") as file:
            file.write(b"# checked by hand\n")
    precious = {path: text for path, text in contents().items() if path in {*unnamed, *inputs}}
    facts = invoke(*arguments)
    assert precious.items() <= contents().items()
    assert not set(map(Path, facts.get("files", ()))) & unnamed
    assert any("was kept" in note for note in facts.get("notes", ())) == bool(unnamed)


@pytest.mark.parametrize("command", sorted(RUNS.keys() - {"batch", "snl generate"}))
def test_no_option_writes_over_an_input(command, inputs):
    """Those two commands name only a folder and a stem, which the test above covers."""
    arguments = [*command.split(), *RUNS[command].split()]
    source = RUNS[command].split()[0]
    declared = typer.main.get_command(app)
    for word in command.split():
        declared = declared.commands[word]
    for flag in (p.opts[0] for p in declared.params if p.name in ("output", "save", "plot")):
        # The link has a suffix that the option accepts.
        suffix = ".upl" if command == "restraints" else Path(source).suffix
        Path(link := f"link{suffix}").unlink(missing_ok=True)
        os.link(source, link)
        result = CliRunner().invoke(app, [*arguments, flag, link])
        assert "is an input" in str(result.exception), flag
        assert inputs.items() <= contents().items()


def test_an_own_unchanged_file_is_kept_when_it_is_an_input():
    write_text("list.peaks", "first")
    with planning(["list.peaks"], warns=False) as plan:
        assert plan.unnamed(Path("list.peaks")) == Path("list_2.peaks")


def test_stamps_go_to_the_cache_where_files_have_no_attributes(monkeypatch):
    monkeypatch.delattr(os, "setxattr", raising=False)
    write_text("a.csv", "1")
    with planning() as plan:
        assert plan.may_replace(Path("a.csv"))
        shutil.copy("a.csv", "b.csv")
        write("a.csv", "2")
        assert not plan.may_replace(Path("a.csv"))
        assert not plan.may_replace(Path("b.csv"))


def test_a_folder_or_a_dangling_link_is_not_in_the_way():
    Path("a.html").mkdir()
    Path("a_2.html").symlink_to("nowhere")
    write("a_peaks", "mine")
    with planning() as plan:
        assert plan.unnamed(Path("a.html")) == Path("a_3.html")
        assert plan.unnamed_folder(Path("a_peaks")) == Path("a_peaks_2")


def test_a_replaced_file_keeps_its_mode():
    Path(write("a.nef", "x")).chmod(0o640)
    invoke("restraints", helix(), "-o", "a.nef")
    assert stat.S_IMODE(Path("a.nef").stat().st_mode) == 0o640


def test_a_batch_keeps_a_result_that_was_made_with_other_options(capsid):
    (first,) = molconf.batch(["1AS5"], "out", workers=1)
    (second,) = molconf.batch(["1AS5"], "out", workers=1, cutoff=5.0)
    assert first["model"] != second["model"]
    assert (first["cutoff"], second["cutoff"], second["method"]) == (None, 5.0, "sqredm")
    assert molconf.batch(["1AS5"], "out", workers=1)[0]["status"] == "skipped"


def test_a_run_that_cannot_be_saved_is_rescued(capsid):
    if not Path("/dev/full").exists():
        pytest.skip("needs /dev/full")
    Path("run.h5").symlink_to("/dev/full")
    result = CliRunner().invoke(app, ["fold", "1AS5", "--no-report", "--save", "run.h5"])
    message = str(result.exception)
    assert message.startswith("run.h5 cannot be written: No space left")
    rescued = Path(re.search(r"open (\S+)\.$", message)[1])
    assert molconf.load(rescued).rmsd < 1
    shutil.rmtree(rescued.parent)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
def test_a_full_disk_gives_one_error_and_leaves_no_scrap(capsid):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    arguments = [*COMMAND, "fold", "1AS5", "--no-report", "--save", "run.h5", "-q"]
    done = subprocess.run(arguments, capture_output=True, text=True, preexec_fn=limit_files)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: run.h5 cannot be written")
    assert done.stderr.count("\n") == 1
    assert list(contents()) == [Path("1AS5_fold.pdb")]


def test_a_file_whose_name_is_no_text_gets_its_report(capsid):
    name = os.fsdecode(b"caf\xe9.pdb")
    entry("1AS5").write_pdb("a.pdb")
    Path("a.pdb").rename(name)
    assert all(Path(path).exists() for path in invoke("fold", name, "--save", "a.h5")["files"])
    assert molconf.load("a.h5").source == name
