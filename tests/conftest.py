import os
import pickle
import runpy
from contextlib import chdir, redirect_stdout
from dataclasses import replace
from io import StringIO
from pathlib import Path

import hypothesis
import pytest
from filelock import FileLock

import molconf

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(hypothesis.HealthCheck),
    database=None,
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _private_folder(tmp_path, monkeypatch):
    """Each test has a folder and a cache of its own, and no server to download from."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MOLCONF_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("MOLCONF_SERVER", "none")
    monkeypatch.setenv("MOLCONF_COMPONENT_SERVER", "none")


@pytest.fixture(scope="session")
def data():
    if "MOLCONF_DATA" not in os.environ:
        pytest.skip("MOLCONF_DATA names no data folder")
    return Path(os.environ["MOLCONF_DATA"])


@pytest.fixture(scope="session")
def capsid():
    return molconf.fold("1A8O")


@pytest.fixture(scope="session")
def headpiece():
    return molconf.fold("1LCD_simulated.nef", models=4, reference="1LCD")


@pytest.fixture(scope="session")
def docked():
    parts = "1LCD_protein.pdb", "1LCD_dna.pdb"
    return molconf.dock(*parts, "1LCD_contacts.csv", models=3, reference="1LCD")


@pytest.fixture(scope="session")
def peaks_example(tmp_path_factory, worker_id):
    """What examples/peaks.py makes and prints. It takes long, so parallel workers share it."""
    folder = tmp_path_factory.getbasetemp()
    path = (folder if worker_id == "master" else folder.parent) / "assigned.pickle"
    with FileLock(f"{path}.lock"):
        if not path.exists():
            with chdir(tmp_path_factory.mktemp("peaks")), redirect_stdout(StringIO()) as printed:
                names = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "peaks.py"))
            path.write_bytes(pickle.dumps((names["ensemble"], printed.getvalue())))
    return pickle.loads(path.read_bytes())


@pytest.fixture(scope="session")
def assigned(peaks_example):
    return peaks_example[0]


@pytest.fixture(scope="session")
def measured(assigned):
    """The same, passed off as measured so that it can be deposited."""
    return replace(assigned, restraints=replace(assigned.restraints, simulated=False))
