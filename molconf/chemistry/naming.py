"""Residue and atom names as other programs write them, and the wildcards that stand for several."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from molconf.chemistry.templates import METALS, Template

_RESIDUE_ALIASES = {
    "HIS": "HID HIE HIP HSD HSE HSP HISA HISB HISD HISE HISH HIST HIS1 HIS2 HISZ HSZ",
    "CYS": "CYX CYM CYSS CYSH CYS2 CYZ CYSZ CYSF CYF CYSM",
    "ASP": "ASH ASPH ASPP",
    "GLU": "GLH GLUH GLUP",
    "LYS": "LYN LYSH LSN",
    "PRO": "CPRO CPR",
    "NME": "NMA NAC",
    "NH2": "NHE",
    "DAL": "DALA",
    "DAR": "DARG",
    "DSG": "DASN",
    "DAS": "DASP",
    "DCY": "DCYS DCYSS",
    "DGN": "DGLN",
    "DGL": "DGLU",
    "DHI": "DHIS",
    "DIL": "DILE",
    "DLE": "DLEU",
    "DLY": "DLYS",
    "MED": "DMET",
    "DPN": "DPHE",
    "DPR": "DPRO",
    "DSN": "DSER",
    "DTH": "DTHR",
    "DTR": "DTRP",
    "DTY": "DTYR",
    "DVA": "DVAL",
    "HOH": "WAT H2O SOL TIP TIP3 TP3 T3P SPC DOD",
    "A": "ADE RADE RA RA5 RA3 A5 A3",
    "C": "CYT RCYT RC RC5 RC3 C5 C3",
    "G": "GUA RGUA RG RG5 RG3 G5 G3",
    "U": "URA URI RURA RU RU5 RU3 U5 U3",
    "DA": "DA5 DA3",
    "DC": "DC5 DC3",
    "DG": "DG5 DG3",
    "DT": "T THY DT5 DT3",
}
_RESIDUES = {alias: name for name, many in _RESIDUE_ALIASES.items() for alias in many.split()}
_ATOM_ALIASES = {
    "H": "HN HN1",
    "HN1": "H HN H1 HT1",
    "HN2": "H2 HT2",
    "H1": "HT1 HH31 HA1",
    "H2": "HT2 HH32 HA2",
    "H3": "HT3 HH33 HA3",
    "C": "CH3",
    "CH3": "CA",
    "O": "OT1 O1 OC1 O' OCT1 OW OH2",
    "OXT": "OT2 O2 OC2 O'' OCT2 OT",
    "CD1": "CD",
    "HG": "HG1",
    "OP1": "O1P",
    "OP2": "O2P",
    "OP3": "O3P O5T",
    "C7": "C5M C5A",
    "H71": "H51 H5M1",
    "H72": "H52 H5M2",
    "H73": "H53 H5M3",
    "H2'": "H2'1",
    "H2''": "H2'2",
    "H5'": "H5'1",
    "H5''": "H5'2",
    "HO2'": "HO'2 H2'2",
    "HO3'": "H3T",
    "HO5'": "H5T",
    "HD11": "HD1",
    "HD12": "HD2",
    "HD13": "HD3",
}
_ATOMS: dict[str, list[str]] = {}
for _name, _many in _ATOM_ALIASES.items():
    for _alias in _many.split():
        _ATOMS.setdefault(_alias, []).append(_name)
_IONS = {"SOD": "NA", "POT": "K", "CAL": "CA", "ZNB": "ZN", "ZNC": "ZN", "ZINC": "ZN"}
_TERMINAL = {"peptide": ("H1", "H2", "H3"), "nucleotide": ("HO5'",), "other": ()}


def standard_residue(name: str, known: Collection[str]) -> str:
    """Return the dictionary's name for a residue, whatever its charge or terminal form.

    >>> standard_residue("hsd", ["HIS"]), standard_residue("ARG+", ["ARG"])
    ('HIS', 'ARG')
    """
    name = name.upper()
    if name in known:
        return name
    if ion := ion_named(name):
        return ion
    bare = name.rstrip("+-")
    if bare[:1] == "C" and bare[1:] in _RESIDUES and len(bare) == 5:
        bare = bare[1:]
    if len(bare) == 4 and bare[0] in "NC" and _RESIDUES.get(bare[1:], bare[1:]) in known:
        bare = _RESIDUES.get(bare, bare[1:])
    return _RESIDUES.get(bare, bare if bare in known else name)


def ion_named(name: str) -> str | None:
    """Return the element of a metal ion, as the common programs spell its residue or its atom.

    >>> [ion_named(name) for name in ("ZN2", "ZN+2", "Ca2+", "SOD", "CYS")]
    ['ZN', 'ZN', 'CA', 'NA', None]
    """
    element = re.sub(r"([+-][1-4]?|[1-4][+P]?|\+\+)$", "", name.upper())
    return _IONS.get(element) or (element if element in METALS else None)


def is_water(name: str) -> bool:
    """Return whether a residue's name is any program's word for water."""
    return standard_residue(name, ["HOH"]) == "HOH"


def standard_atom(name: str, atoms: Collection[str]) -> str | None:
    """Return which of `atoms` a name means, or None. XPLOR's HB1 is HB3, and its HB2 is HB2."""
    name = name.upper().replace('"', "''")
    if name[:1].isdigit():
        name = name[1:] + name[0]
    candidates = [name, *_ATOMS.get(name, ())]
    if name in ("HD1", "HD2", "HD3") and "CG1" not in atoms:
        candidates = [name]  # only CHARMM's isoleucine calls its methyl's protons so
    if name.startswith("H") and name.endswith("1") and name[:-1] + "2" in atoms:
        candidates.insert(1, name[:-1] + "3")
    if name == "H2''" and "O2'" in atoms:
        candidates.append("H2'")
    return next((candidate for candidate in candidates if candidate in atoms), None)


@lru_cache(maxsize=4096)
def standard_atoms(names: tuple[str, ...], template: Template) -> tuple[str, ...]:
    """Return the template's names for all atoms of one residue; a name it lacks stays as it is."""
    atoms = {*template.atoms, *_TERMINAL[template.kind]}
    file_names = [name.upper().replace("*", "'") for name in names]
    for k, name in enumerate(file_names):
        stem = name[1:]
        methylene = stem + "1" not in atoms and stem + "3" in atoms and "3" + stem not in names
        if name[:1] in ("1", "2") and methylene:
            file_names[k] = stem + str(int(name[0]) + 1)  # the old 1HB and 2HB are HB2 and HB3
        elif name in ("H2'", "H2''") and {"O2'", "H2''"} <= set(file_names):
            file_names[k] = "HO2'" if name == "H2'" else "H2'1"
    if template.name == "NME" and "CH3" in file_names:
        file_names = ["HN1" if name == "H" else name for name in file_names]
    taken = {name for name in file_names if name in atoms}
    standard = []
    for name in file_names:
        found = name if name in atoms else standard_atom(name, atoms)
        if name not in atoms and found in taken:
            found = None
        standard.append(found or name)
        taken.add(standard[-1])
    return tuple(standard)


def is_pseudo_atom(name: str) -> bool:
    """Return whether a name stands for the centre of some protons, as QB and MD1 do."""
    return name[:1].upper() in ("Q", "M") and len(name) > 1


def atoms_named(name: str, atoms: Sequence[str]) -> list[str]:
    """Return the atoms of one residue that a name, wildcard or pseudo-atom stands for.

    >>> atoms_named("HDx%", ["HG", "HD11", "HD21"]), atoms_named("QB", ["HA", "HB2", "HB3"])
    (['HD11', 'HD21'], ['HB2', 'HB3'])
    """
    return list(_atoms_named(name, tuple(atoms)))


@lru_cache(maxsize=65536)
def _atoms_named(name: str, atoms: tuple[str, ...]) -> list[str]:
    if name.upper() == "HD1" and "HD11" in atoms:
        name = "HD1%"
    if found := standard_atom(name, atoms):
        return [found]
    if name[-1:] == "*" and name[:1] != "H" and (found := standard_atom(name[:-1] + "'", atoms)):
        return [found]  # the old spelling of a sugar's prime
    if "|" in name:  # CCPN's way to write "one of these"
        return list(dict.fromkeys(a for one in name.split("|") for a in atoms_named(one, atoms)))
    name = name.upper().replace('"', "''")
    if name in ("H", "HN", "HT#", "HT*", "HT%", "HN#", "HN*", "Q1") and "N" in atoms:
        return [atom for atom in atoms if atom in ("H", "H1", "H2", "H3", "HN1", "HN2")]
    if name == "QR":
        return [atom for atom in atoms if re.fullmatch(r"H[DE][12]|HZ", atom) and "CZ" in atoms]
    if is_pseudo_atom(name):
        matches = atoms_named("H" + name[1:].lstrip("Q") + "%", atoms)
        methyl = [atom for atom in matches if {atom[:-1] + k for k in "123"} <= set(atoms)]
        if name[0] == "M" or 0 < len(methyl) < len(matches) == 4:
            return methyl
        return [atom for atom in matches if atom not in methyl] or matches
    if name in ("H7", "H5#", "H5%", "H5*", "H5M#", "H5M*", "H5M%") and "H71" in atoms:
        name = "H7%"
    primed = "'" in name
    matches = _matching(name, atoms, primed) or _matching(name.replace("?", "%"), atoms, True)
    if name[-1:] in "XY" and any(atom[-1].isdigit() for atom in matches):
        return [atom for atom in matches if atom[-1].isdigit()]
    if not matches and re.fullmatch(r"H[A-Z]\d?", name):  # HB for HB2 and HB3, HD2 for a methyl
        return _matching(name + "%", atoms, False)
    if not matches and re.fullmatch(r"H.*[*#%+?]", name):  # XPLOR's HN#, or HB1* for one proton
        return [found] if (found := standard_atom(name[:-1], atoms)) else []
    return matches


def _matching(name: str, atoms: Sequence[str], primes: bool) -> list[str]:
    """A number's wildcard takes in primes only on request: H4% is the amino group, not H4'."""
    number = r"(\d*|'+)" if primes else r"\d*"
    wild = {"%": number, "#": number, "*": ".*", "+": r"\d", "?": "[^']" if not primes else "."}

    def part(k: int, letter: str) -> str:
        if k > 1 and letter in "XY":
            return r"(\d|'*)" if name[k - 1] in "25'" and "C4'" in atoms else r"\d"
        return wild.get(letter, re.escape(letter))

    name = re.sub(r"[*#%]{2,}", lambda run: run[0][0], name)
    pattern = "".join(part(k, letter) for k, letter in enumerate(name))
    return [atom for atom in atoms if re.fullmatch(pattern, atom)]


def stand_in(name: str) -> str:
    """Return one atom that a name would match, for a residue whose atoms are not known.

    >>> stand_in("QB"), stand_in("HDx%"), stand_in("HN")
    ('HB1', 'HD11', 'H')
    """
    if is_pseudo_atom(name):
        name = "H" + name.lstrip("QM") + "%"
    return "H" if name == "HN" else re.sub("[%#*+?xy]", "1", name).upper()


def element_of(name: str, residue: str) -> str:
    """Guess the element of an atom that has no template. Ions are named after their element."""
    letters = re.sub("[^A-Za-z]", "", name).upper()
    if (ion := ion_named(residue)) and ion_named(name) == ion:
        return ion.capitalize()
    if len(letters) == 2 and (
        letters == residue.upper().rstrip("+-2") or letters in ("CL", "BR", "FE", "ZN", "SE")
    ):
        return letters.capitalize()
    return "H" if letters[:1] == "Q" else letters[:1] or "X"
