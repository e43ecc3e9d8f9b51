import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import molconf
from helpers import write
from molconf import InputError, InputWarning, Problem
from molconf.io.tables.point_pairs import write_point_pairs
from molconf.io.tables.points import write_points

PAIRS = "i,j,distance\n2,9,3.5\n9,10,4\n2,10,5.25\n"
MATRIX = "label,a,b,c\na,0,3.5,5.25\nb,3.5,0,4\nc,5.25,4,0\n"
SPELLINGS = [
    lambda text: "\ufeff" + text,
    lambda text: text.replace("\n", "\r\n"),
    lambda text: text.replace("\n", "\r"),
    lambda text: text.replace(",", "\t"),
    lambda text: text.replace(",", "  "),
    lambda text: text.replace(",", " , "),
    lambda text: text.replace(",", ";").replace(".", ","),
    lambda text: text.replace("\n", "\n\n"),
    lambda text: text.replace("\n", "\n# a comment, with a comma\n"),
    lambda text: "Distances measured on Monday\n" + text,
    str.upper,
]


def distances(name):
    problem = molconf.read_problem(name)
    return sorted(zip(map(tuple, np.sort(problem.pairs).tolist()), problem.distance))


EXPECTED = [((0, 1), 3.5), ((0, 2), 5.25), ((1, 2), 4.0)]


@pytest.mark.parametrize("text", [PAIRS, MATRIX])
@pytest.mark.parametrize("respell", SPELLINGS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_spelling_changes_nothing(text, respell, encoding):
    assert distances(write("a.csv", respell(text), encoding)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "0 3.5 5.25\n3.5 0 4\n5.25 4 0\n",
        "0\n3.5 0\n5.25 4 0\n",
        "3.5\n5.25 4\n",
        "0,3.5,5.25\n,0,4\n,NaN,0\n",
        "a,b,c\n0,3.5,5.25\n3.5,0,4\n5.25,4,0\n",
        "a\nb 3.5\nc 5.25 4\n",
        "Distance (Å),J,I\n3.5,b,a\n4,c,b\n5.25,c,a\n",
    ],
)
def test_other_layouts(text):
    assert distances(write("a.csv", text)) == EXPECTED


def test_a_legacy_code_page_keeps_its_names():
    with pytest.warns(InputWarning, match="Windows-1252"):
        problem = molconf.read_problem(write("a.csv", "i,j,distance\nKöln,Genève,7\n", "cp1252"))
    assert problem.labels == ("Genève", "Köln")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAIRS.replace("3.5", "3,5"), "line 2: there are 4 cells under 3 headings.*decimal commas"),
        (PAIRS.replace("3.5", "3.5 Å"), "line 2: distance is '3.5 Å'"),
        (PAIRS.replace("4", "NaN"), "line 3: distance is NaN"),
        (PAIRS[:-6], "line 4: there are 2 cells"),
        ("i\tj\tdistance\n1\t2\t1,234\n", "line 2: the comma.*decimals or thousands"),
        ("i,j,lower,upper\n1,2,5,4\n", "line 2, pair 1 – 2: the lower bound 5 is above"),
        ("i,j,size\n1,2,3\n", "no column distance, lower or upper"),
        ("1,2,3\n4,5,6\n", "not a square or triangular matrix"),
        ("1,0.5\n0.5,1\n", "--similarity"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not used")
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        molconf.read_problem(write("a.csv", text))


LABELS = st.text("abXY019=+-@#,;' é\"<", min_size=1, max_size=6).filter(
    lambda text: text == text.strip()
)


@given(
    st.lists(LABELS, min_size=2, max_size=8, unique=True),
    st.lists(st.floats(1e-9, 1e9), min_size=7, max_size=7),
)
def test_pairs_survive_a_round_trip(labels, values):
    pairs = [(k, k + 1) for k in range(len(labels) - 1)]
    write_point_pairs("a.csv", Problem(pairs, values[: len(pairs)], labels=labels))
    found = molconf.read_problem("a.csv")
    assert [[found.labels[end] for end in pair] for pair in found.pairs] == [
        labels[k : k + 2] for k, _ in pairs
    ]
    assert found.distance == pytest.approx(values[: len(pairs)])


@given(st.sampled_from([PAIRS, MATRIX]), st.integers(0, 45), st.text(max_size=3), st.integers(0, 9))
@pytest.mark.filterwarnings("ignore")
def test_a_damaged_table_is_read_or_refused(text, at, inserted, removed):
    try:
        problem = molconf.read_problem(write("a.csv", text[:at] + inserted + text[at + removed :]))
    except InputError as error:
        assert "a.csv" in str(error)
    else:
        assert np.isfinite(problem.target).all()


def test_labels_are_never_formulas():
    write_points("a.csv", ["=1+1", "@SUM(A1)", "-3"], np.zeros((3, 2)))
    rows = list(csv.reader(Path("a.csv").read_text().splitlines()))
    assert [row[0] for row in rows] == ["id", "'=1+1", "'@SUM(A1)", "-3"]


def test_a_table_of_atom_pairs_folds_with_its_labels(capsid):
    molconf.write_restraints("pairs.csv", capsid.restraints)
    ensemble = molconf.fold("pairs.csv", reference="1A8O")
    assert sorted(ensemble.molecule.labels) == sorted(capsid.molecule.labels)
    assert ensemble.rmsd < 0.3
    assert molconf.read_problem("pairs.csv").size == 556


@pytest.mark.parametrize(
    "text",
    [
        "4\na\t\nb\t3\t\nc\t4\t5\t\nd\t5\t4\t3\t\n",
        "4\n1\n2 3\n3 4 5\n4 5 4 3\n",
        " 4\nsite a 0 3\n 4 5\nsite b 3 0\n 5 4\nsite c 4 5\n 0 3\nsite d 5 4\n 3 0\n",
        "4\na 3 4 5\nb 5 4\nc 3\nd\n",
        "4\n0\n3 0\n4 5 0\n5 4 3 0\n",
    ],
    ids=["trailing tabs", "numbered", "wrapped", "upper", "no labels"],
)
def test_phylip_matrices(text):
    problem = molconf.read_problem(write("a.dist", text))
    assert (problem.size, problem.distance.tolist()) == (4, [3, 4, 5, 5, 4, 3])
