"""Each stage has its own random numbers, and a search that runs out of time says so."""

import molconf
from helpers import helix, write


def test_a_note_says_when_the_time_limit_cut_a_search_short():
    loose = write("a.upl", "2 ALA HA 11 ALA H 9.0")
    sequence = write("a.seq", "ALA\n" * 30)
    hurried = molconf.fold(loose, sequence=sequence, models=20, time_limit=0).summary()
    assert "search_cut_short" in hurried["note_codes"]
    assert "search_cut_short" not in molconf.fold(helix(), models=1).summary()["note_codes"]
