"""Each stage has its own random numbers, and a search that runs out of time says so."""

import numpy as np

import molconf
from helpers import helix, write
from molconf.numerics.threads import silent
from molconf.protocols.stages import Run, run_stages


def test_a_note_says_when_the_time_limit_cut_a_search_short():
    loose = write("a.upl", "2 ALA HA 11 ALA H 9.0")
    sequence = write("a.seq", "ALA\n" * 30)
    hurried = molconf.fold(loose, sequence=sequence, models=20, time_limit=0).summary()
    assert "search_cut_short" in hurried["note_codes"]
    assert "search_cut_short" not in molconf.fold(helix(), models=1).summary()["note_codes"]


def greedy(drawn, run):
    return drawn | {"greedy": run.generator().random(), "more": run.generator().random()}


def modest(drawn, run):
    return drawn | {"modest": run.generator().random()}


def drawn_by(*stages, seed=0):
    return run_stages(stages, {}, Run("sqredm", 1, np.random.SeedSequence(seed), silent))


def test_a_stage_draws_the_same_numbers_whatever_ran_before_it():
    both = drawn_by(greedy, modest)
    assert both["modest"] == drawn_by(modest)["modest"] != both["greedy"]
    assert both["modest"] != drawn_by(modest, seed=1)["modest"]
