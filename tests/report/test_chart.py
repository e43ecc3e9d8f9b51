import re
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

import molconf
from molconf.report.chart import SQUARE, Axis, Chart, numeric_axis
from molconf.report.picture import picture
from molconf.report.plots import plots


def marks(chart):
    return [path.get("d") for path in ElementTree.fromstring(chart.svg()).find("{*}svg")]


def test_a_line_runs_between_the_axes_ends_and_breaks_at_a_gap():
    chart = Chart(SQUARE, numeric_axis(0, 4), numeric_axis(0, 1))
    chart.line(range(5), [0, 0.5, np.nan, 0.5, 1], "red")
    assert marks(chart) == ["M56 258L116 142M236 142L296 26"]


def test_labels_stay_text():
    chart = Chart(SQUARE, Axis(0, 1, {0: "<A & B>"}, "</text>"), numeric_axis(0, 0))
    chart.dots([0], [0], "red", 3, "<b>")
    text = "".join(ElementTree.fromstring(chart.svg()).itertext())
    assert "<A & B>" in text and "</text>" in text and "<b>" in text


@pytest.mark.parametrize("high", [1, 2, 7, 13, 999])
def test_counts_have_whole_ticks(high):
    ticks = numeric_axis(0, high, whole=True).ticks
    assert 2 <= len(ticks) <= 7 and all(value % 1 == 0 for value in ticks)


def test_every_plot_is_well_formed_and_the_picture_shows_something(headpiece):
    drawn = plots(headpiece)
    assert len(drawn) >= 5
    for paths in map(marks, drawn.values()):
        assert any(paths) and not re.search("nan|inf", "".join(paths))
    assert 0.01 < (np.asarray(picture(headpiece)).min(2) < 230).mean() < 0.5


def test_the_error_plot_holds_its_worst_residue_and_breaks_between_chains(docked):
    errors = np.r_[np.full(docked.molecule.residue_index[-1], 0.5), 30.0]
    line = marks(plots(replace(docked, residue_errors=errors))["Error along the sequence"])[-1]
    assert line.count("M") == len(set(docked.molecule.chain)) == 3
    assert min(float(y) for y in re.findall(r" ([-\d.]+)", line)) >= 26  # the top of the axes


def test_points_have_a_picture_and_labels_that_do_not_overprint():
    points = np.array([[0, 0], [0.2, 0], [0.1, 0.1], [9, 9], [9, 0], [0, 9]])
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    figure = molconf.plot(molconf.embed(distances, dim=2))
    assert figure._repr_png_().startswith(b"\x89PNG")
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(boxes) == 6 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
