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
_SULFURS, _BETAS, _TO_METAL, _BETWEEN_METALS = 3.6, 4.4, 2.6, 5.0  # Å, while they are sought
_ONE_SITE, _NEAR_SITE, _IN_REACH = 5.0, 7.0, 9.0  # Å
# Cysteines so few residues apart are near in any fold, and yet seldom bonded.
_NEIGHBOURS, _HANDICAP = 4, 3.0  # residues; Å

Link = tuple[int, int]


def unpaired_cysteines(molecule: Molecule, values: Floats) -> list[Residue]:
    """Those that are oxidised, by their CB shift or by lacking HG, and yet bonded to nothing."""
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
    """As --link spells them. Where there is a choice, folds under ambiguous restraints make it."""
    given = evidence.experiment
    values = evidence.resonances.values
    molecule = given.molecule
    if given.symmetry > 1:
        turn = subunit_turn(molecule, given.symmetry)
        values = np.where(np.isnan(values), values[turn], values)
    metals = np.flatnonzero(np.isin(molecule.element, _THIOPHILIC))
    metals = np.setdiff1d(metals, np.r_[links_of(molecule), atom_pairs_of(given)])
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
        hinted = _with_hints(given, oxidised, metals, donors)
        run.progress("Looking for disulfides and metal sites", 0.02)
        cycle = weigh_by_network(hinted, evidence, run)
        runs = [own.all_models for own in fold_twice(cycle, run)]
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
    given: Restraints, oxidised: list[Residue], metals: Indices, donors: Indices
) -> Restraints:
    """Each oxidised cysteine lies near some other, and each donor near some metal."""

    def partners(one: Residue) -> list[Residue]:
        others = [other for other in oxidised if other is not one]
        place = given.molecule.residue_index
        far = [
            r for r in others if abs(place[r.atoms["SG"]] - place[one.atoms["SG"]]) > _NEIGHBOURS
        ]
        return far or others

    rows = [
        (
            0.0,
            upper,
            [(one.atoms[name], other.atoms[name]) for other in partners(one)],
        )
        for one in oxidised * (len(oxidised) > 1)
        for name, upper in (("SG", _SULFURS), ("CB", _BETAS))
    ]
    rows += [(0.0, _TO_METAL, [(donor, metal) for metal in metals]) for donor in donors]
    rows += [(_BETWEEN_METALS, inf, [pair]) for pair in combinations(metals, 2)]
    pairs = np.array([pair for _, _, own in rows for pair in own], np.int64)
    table = np.array(
        [(lower, upper, 2.0, 0, 0, nan) for lower, upper, _ in rows], DISTANCES.columns
    )
    return replace(
        given,
        distances=np.r_[given.distances, table],
        pairs=np.r_[given.pairs, pairs],
        stereo=np.r_[sides_of(given), np.zeros_like(pairs)],
        starts=np.r_[given.starts, given.starts[-1] + np.cumsum([len(row[2]) for row in rows])],
    )


def _gaps(models: Floats, atoms: Indices) -> Floats:
    return np.linalg.norm(models[:, atoms, None] - models[:, None, atoms], axis=-1)


def _disulfides(molecule: Molecule, sulfurs: Indices, models: Floats) -> list[Link]:
    """The pairing with the least sum of mean distances, by exchanges from the nearest pairs."""
    gaps = _gaps(models, sulfurs).mean(0)
    free = list(range(len(sulfurs)))
    pairs = []
    places = molecule.residue_index[sulfurs]
    gaps += _HANDICAP * (np.abs(places - places[:, None]) <= _NEIGHBOURS)
    while len(free) > 1:
        pairs.append(min(combinations(free, 2), key=lambda pair: gaps[pair]))
        free = [k for k in free if k not in pairs[-1]]
    for i, j in list(combinations(range(len(pairs)), 2)) * len(pairs):
        (a, b) = pairs[i]
        (c, d) = pairs[j]
        options = ((a, b), (c, d)), ((a, c), (b, d)), ((a, d), (b, c))
        pairs[i], pairs[j] = min(options, key=lambda own: gaps[own[0]] + gaps[own[1]])
    return [(sulfurs[a], sulfurs[b]) for a, b in pairs if gaps[a, b] < _IN_REACH]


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
    for metal, site in zip(metals, (own for own in sites if 2 <= len(own) <= 4)):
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
