"""Small inputs, and ways to run the command."""

import json
import subprocess
import sys
from pathlib import Path

import gemmi
import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist, squareform
from typer.testing import CliRunner

import molconf
import molconf_datasets
from molconf.experiment.restraints import atom_pairs_of, limits_of
from molconf_cli.app import app

COMMAND = [sys.executable, "-m", "molconf_cli"]


def cloud(size, dim=3, seed=0):
    """Random points at about one for each unit of volume."""
    return np.random.default_rng(seed).uniform(0, size ** (1 / dim), (size, dim))


def complete(points):
    return molconf.Problem.from_matrix(squareform(pdist(points)))


def noisy_matrix(points, noise=0.1, seed=0):
    distances = pdist(points)
    return squareform(distances * np.random.default_rng(seed).lognormal(0, noise, len(distances)))


def near_pairs(points, reach):
    pairs = cKDTree(points).query_pairs(reach, output_type="ndarray")
    pairs = pairs[np.lexsort(pairs.T[::-1])]
    return pairs, np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)


def bounded(points, reach=2.2, noise=0.1, keep=1.0, seed=0):
    rng, (pairs, lengths) = np.random.default_rng(seed), near_pairs(points, reach)
    below, above = np.abs(rng.normal(0, noise, (2, len(pairs))))
    problem = molconf.Problem(pairs, lower=lengths * (1 - below), upper=lengths * (1 + above))
    return problem.select(rng.random(len(pairs)) < keep)


def entry(name):
    structure = gemmi.read_structure(str(molconf_datasets.path(name)))
    structure.setup_entities()
    structure.remove_ligands_and_waters()
    return structure


def positions(structure):
    return np.array([site.atom.pos.tolist() for site in structure[0].all()])


def write(name, text, encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def invoke(*arguments):
    """Run a command in this process, and return what --json prints."""
    result = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def run(*arguments):
    """Run the command as a user would."""
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True)


def meaning(restraints):
    """What restraints say, apart from their order and spelling."""
    labels = restraints.molecule.labels
    sites = [*labels, *(tuple(sorted(labels[a] for a in group)) for group in restraints.centroids)]
    distances = [
        (
            sorted(sorted(str(sites[end]) for end in pair) for pair in pairs),
            round(low, 2),
            round(high, 2),
        )
        for pairs, low, high in zip(
            np.split(restraints.pairs, restraints.starts[1:-1]), *limits_of(restraints)
        )
    ]
    dihedrals = [
        (
            [labels[a] for a in row["atoms"]],
            round(row["lower"] % 360, 1),
            round(row["upper"] - row["lower"], 1),
        )
        for row in restraints.dihedrals
    ]
    return sorted(distances), sorted(dihedrals)


def named_pairs(restraints):
    """For each distance restraint, its pairs of atoms by label."""
    labels, pairs = restraints.molecule.labels, atom_pairs_of(restraints)
    return [
        {(labels[a], labels[b]) for a, b in own} for own in np.split(pairs, restraints.starts[1:-1])
    ]


def helix(sequence="ALA GLU ALA LEU LYS ALA VAL ALA GLU ALA LYS ALA"):
    """Write helix.seq, and return a file of its dihedrals."""
    angles = [
        f"{k} {name} {angle}"
        for k, name in enumerate(sequence.split(), 1)
        for angle in ("PHI -70 -50", "PSI -55 -35")
    ]
    write("helix.seq", sequence)
    return write("helix.aco", "\n".join(angles[1:-1]))


def length(ensemble, first, second):
    """Between two atoms by label, in each model."""
    a, b = map(ensemble.molecule.labels.index, (first, second))
    return np.linalg.norm(ensemble.coordinates[:, a] - ensemble.coordinates[:, b], axis=1)
