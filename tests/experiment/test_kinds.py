"""General code handles every declared kind of restraint."""

from pathlib import Path

import pytest

import molconf
from helpers import write
from molconf.experiment.kinds import KINDS
from molconf.experiment.restraints import rows_of

EVERY_KIND = {
    "a.upl": "2 ALA HA 5 ALA H 4.0",
    "a.aco": "3 ALA PHI -80 -40\n4 ALA PHI -80 -40\n4 ALA PHI 40 80 OR",
    "a.rdc": "5 ALA N 5 ALA H 7.0 1.0 1.0 1",
    "a.cco": "6 ALA H HA 4.2 1.0",
}
SUFFIXES = {"NEF": "nef", "XPLOR": "tbl", "CYANA": "upl", "CSV": "csv"}


@pytest.fixture
def restraints():
    paths = [write(name, text) for name, text in EVERY_KIND.items()]
    return molconf.read_restraints(paths, sequence=write("a.seq", "ALA\n" * 12))


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_a_kind_is_matched_and_counted(restraints, kind):
    assert rows_of(restraints, kind).dtype == kind.columns
    assert restraints.counts()[kind.name] == 1
    for name in kind.beside:
        assert len(getattr(restraints, name)) == len(rows_of(restraints, kind))


@pytest.mark.parametrize("format_name", SUFFIXES)
def test_a_format_holds_the_kinds_that_name_it_and_warns_of_the_others(
    restraints, format_name, recwarn
):
    molconf.write_restraints(f"out.{SUFFIXES[format_name]}", restraints)
    warned = " ".join(str(warning.message) for warning in recwarn)
    written = sorted(set(Path().glob("out.*")) - {Path("out.seq")})
    counts = molconf.read_restraints(written, sequence="a.seq").counts()
    for kind in KINDS:
        assert counts[kind.name] == (format_name in kind.formats), kind.name
        assert (f"hold the 1 {kind.noun}." in warned) == (format_name not in kind.formats)


def test_a_saved_run_holds_every_kind(restraints):
    molconf.fold(restraints, models=1).save("a.h5")
    loaded = molconf.load("a.h5").restraints
    for kind in KINDS:
        assert rows_of(loaded, kind).tobytes() == rows_of(restraints, kind).tobytes()
