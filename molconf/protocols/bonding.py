"""Find the disulfides and the metal ligands that the shifts call for and the sequence lacks."""

from dataclasses import replace
from itertools import combinations
from math import inf, nan

import numpy as np
from scipy.sparse.csgraph import connected_components

from molconf.chemistry.molecule import Molecule, Residue, links_of, residues_of
from molconf.experiment.copies import subunit_turn
from molconf.experiment.kinds.geometry import DISTANCES
from molconf.experiment.restraints import Restraints, atom_pairs_of, sides_of
from molconf.noesy.evidence import Evidence
from molconf.noesy.shifts import OXIDISED
from molconf.numerics.arrays import Floats, Indices
from molconf.protocols.consensus import fold_twice
from molconf.protocols.cycles import weigh_by_network
from molconf.protocols.stages import Run

_THIOPHILIC = ("Zn", "Cd", "Fe", "Co")
_UNBOUND = 28.0  # ppm; the CB of a cysteine that binds a metal lies above this
_ON_ND1 = 17.0  # ppm from CD2 to CE1, above which a histidine binds by ND1 (Barraud et al., 2012)
_SULFUR_LIMIT = 3.6  # Å between the sulfurs of a disulfide, while its partners are sought
_BETA_LIMIT = 4.4  # Å between its CB atoms
_METAL_LIMIT = 2.6  # Å from a donor to its metal
_BETWEEN_METALS = 5.0  # Å at least
_ONE_SITE = 5.0  # Å between donors that bind one metal
_NEAR_SITE = 7.0  # Å from a site, for a histidine to complete it
_DISULFIDE_REACH = 9.0  # Å between sulfurs that may still be paired
# Cysteines so few residues apart are near in any fold, and yet seldom bonded.
_NEIGHBOUR_RESIDUES = 4  # cysteines this near in the sequence seldom pair
_NEIGHBOUR_HANDICAP = 3.0  # Å added to their distance

Link = tuple[int, int]


def unpaired_cysteines(molecule: Molecule, values: Floats) -> list[Residue]:
    """Return the cysteines that are bonded to nothing, though they seem oxidised.

    The sign of that is their CB shift, or that they lack HG.
    """
    return [
        r
        for r in _free_cysteines(molecule)
        if "HG" not in r.atoms or values[r.atoms["CB"]] > OXIDISED
    ]


def _free_cysteines(molecule: Molecule) -> list[Residue]:
    linked = set(links_of(molecule).ravel().tolist())
    return [
        r
        for r in residues_of(molecule)
        if {"CB", "SG"} <= r.atoms.keys() and r.atoms["SG"] not in linked
    ]


def find_links(evidence: Evidence, run: Run) -> list[str]:
    """Return the disulfides and metal bonds that the shifts imply, spelt as for --link.

    Where there is a choice, it is made by folds under ambiguous restraints.
    """
    experiment = evidence.experiment
    values = evidence.resonances.values
    molecule = experiment.molecule
    if experiment.symmetry > 1:
        turn = subunit_turn(molecule, experiment.symmetry)
        values = np.where(np.isnan(values), values[turn], values)
    metals = np.flatnonzero(np.isin(molecule.element, _THIOPHILIC))
    metals = np.setdiff1d(metals, np.r_[links_of(molecule), atom_pairs_of(experiment)])
    oxidised = [
        r
        for r in unpaired_cysteines(molecule, values)
        if not len(metals) or values[r.atoms["CB"]] > OXIDISED
    ]
    reduced = [
        r
        for r in _free_cysteines(molecule)
        if r not in oxidised and not values[r.atoms["CB"]] < _UNBOUND
    ]
    reduced.sort(key=lambda r: -np.nan_to_num(values[r.atoms["CB"]], nan=_UNBOUND))
    donors = np.array([r.atoms["SG"] for r in reduced[: 4 * len(metals)]], np.int64)
    sulfurs = np.array([r.atoms["SG"] for r in oxidised], np.int64)
    links: list[Link] = [(sulfurs[0], sulfurs[1])] if len(sulfurs) == 2 else []
    if len(sulfurs) > 2 or len(donors) > 1:
        hinted = _with_hints(experiment, oxidised, metals, donors)
        run.progress("Looking for disulfides and metal sites", 0.02)
        cycle = weigh_by_network(hinted, evidence, run)
        runs = [independent_run.all_models for independent_run in fold_twice(cycle, run)]
        best = max(runs, key=cycle.filter.likelihood)
        models = np.concatenate([best, *runs])  # the better run counts twice
        links = links or _disulfides(molecule, sulfurs, models)
        links += _metal_sites(molecule, values, metals, donors, models)
    names = [
        f"{molecule.chain[a]}:{molecule.resnum[a]}:{molecule.name[a]}".lstrip(":")
        for link in links
        for a in link
    ]
    return [f"{a}-{b}" for a, b in zip(names[::2], names[1::2])]


def _with_hints(
    experiment: Restraints, oxidised: list[Residue], metals: Indices, donors: Indices
) -> Restraints:
    """Each oxidised cysteine lies near some other, and each donor near some metal."""

    def partners(one: Residue) -> list[Residue]:
        others = [other for other in oxidised if other is not one]
        place = experiment.molecule.residue_index
        far = [
            r
            for r in others
            if abs(place[r.atoms["SG"]] - place[one.atoms["SG"]]) > _NEIGHBOUR_RESIDUES
        ]
        return far or others

    rows = [
        (
            0.0,
            upper,
            [(one.atoms[name], other.atoms[name]) for other in partners(one)],
        )
        for one in oxidised
        if len(oxidised) > 1
        for name, upper in (("SG", _SULFUR_LIMIT), ("CB", _BETA_LIMIT))
    ]
    rows += [(0.0, _METAL_LIMIT, [(donor, metal) for metal in metals]) for donor in donors]
    rows += [(_BETWEEN_METALS, inf, [pair]) for pair in combinations(metals, 2)]
    pairs = np.array([pair for _, _, atom_pairs in rows for pair in atom_pairs], np.int64)
    table = np.array(
        [(lower, upper, 2.0, 0, 0, nan) for lower, upper, _ in rows], DISTANCES.columns
    )
    return replace(
        experiment,
        distances=np.r_[experiment.distances, table],
        pairs=np.r_[experiment.pairs, pairs],
        stereo=np.r_[sides_of(experiment), np.zeros_like(pairs)],
        starts=np.r_[
            experiment.starts, experiment.starts[-1] + np.cumsum([len(row[2]) for row in rows])
        ],
    )


def _gaps(models: Floats, atoms: Indices) -> Floats:
    return np.linalg.norm(models[:, atoms, None] - models[:, None, atoms], axis=-1)


def _disulfides(molecule: Molecule, sulfurs: Indices, models: Floats) -> list[Link]:
    """The pairing with the least sum of mean distances, by exchanges from the nearest pairs."""
    gaps = _gaps(models, sulfurs).mean(0)
    free = list(range(len(sulfurs)))
    pairs = []
    places = molecule.residue_index[sulfurs]
    gaps += _NEIGHBOUR_HANDICAP * (np.abs(places - places[:, None]) <= _NEIGHBOUR_RESIDUES)
    while len(free) > 1:
        pairs.append(min(combinations(free, 2), key=lambda pair: gaps[pair]))
        free = [k for k in free if k not in pairs[-1]]
    for i, j in list(combinations(range(len(pairs)), 2)) * len(pairs):
        a, b = pairs[i]
        c, d = pairs[j]
        options = ((a, b), (c, d)), ((a, c), (b, d)), ((a, d), (b, c))
        pairs[i], pairs[j] = min(options, key=lambda site: gaps[site[0]] + gaps[site[1]])
    return [(sulfurs[a], sulfurs[b]) for a, b in pairs if gaps[a, b] < _DISULFIDE_REACH]


def _metal_sites(
    molecule: Molecule, values: Floats, metals: Indices, donors: Indices, models: Floats
) -> list[Link]:
    """Cysteines that most models bring together, and the nearest histidines, four to a metal."""
    together = np.median(_gaps(models, donors), axis=0) < _ONE_SITE
    labels = connected_components(together)[1] if len(donors) else donors
    sites = [donors[labels == label].tolist() for label in np.unique(labels)]
    histidines = [
        r.atoms for r in residues_of(molecule) if {"ND1", "NE2", "CE1", "CD2"} <= r.atoms.keys()
    ]
    links = []
    for metal, site in zip(metals, (site for site in sites if 2 <= len(site) <= 4)):
        middle = models[:, site].mean(1)

        def away(atom: int, middle: Floats = middle) -> float:
            return float(np.median(np.linalg.norm(models[:, atom] - middle, axis=1)))

        histidines.sort(key=lambda atoms: away(atoms["CE1"]))
        while len(site) < 4 and histidines and away(histidines[0]["CE1"]) < _NEAR_SITE:
            atoms = histidines.pop(0)
            split = values[atoms["CE1"]] - values[atoms["CD2"]]
            nearer = min(atoms["ND1"], atoms["NE2"], key=away)
            site.append(nearer if np.isnan(split) else atoms["ND1" if split > _ON_ND1 else "NE2"])
        links += [(atom, metal) for atom in site]
    return links
