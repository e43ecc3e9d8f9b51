"""AMBER's namelists: &rst for distances and torsions, and &align for RDCs."""

import re
from collections import defaultdict
from math import inf, nan

from molconf._codes import Reason
from molconf.chemistry.sequence import Chains
from molconf.experiment.kinds.j_couplings import JCoupling
from molconf.experiment.kinds.rdcs import Rdc
from molconf.experiment.matching.serials import serial
from molconf.experiment.mention import Mention, Mentions
from molconf.experiment.statements import Dihedral, Distance, Statements
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.numbers import BadCell, read_number

_NAMELIST = re.compile(r"^[ \t]*[&$](rst|align)\b((?:[^/&$!#]|[!#].*)*+)(/|[&$]end)?", re.M | re.I)
_SETTING = re.compile(r"([a-z]\w*)\s*(?:\(\s*(\d{1,6})\s*\))?\s*=", re.I)
# These hold until they are set again.
_CARRIED = ("r1", "r2", "r3", "r4", "rk2", "rk3", "ir6", "iresid", "irstyp")
_NO_UPPER = 99.0

_Settings = dict[str, dict[int, str]]


def _settings(body: str) -> _Settings:
    parts = _SETTING.split(re.sub(r"[!#].*", "", body))[1:]
    found: _Settings = defaultdict(dict)
    for name, first, values in zip(parts[::3], parts[1::3], parts[2::3]):
        words = re.findall(r"""'(\S+?) *'(?![\w'])|"([^"]*)"|([^\s,]+)""", values)
        words = words or ([("",)] if name.lower() in _CARRIED else [])  # a lost value is no number
        found[name.lower()].update(enumerate(map("".join, words), int(first or 1)))
    return found


def _number(settings: _Settings, name: str, place: int = 1, default: float = nan) -> float:
    words = settings.get(name, {})
    if name in _CARRIED and len(words) > 1:
        raise BadCell(
            f"{name} has {len(words)} values, as a decimal comma gives. Write it with a point."
        )
    return read_number(words[place], name) if place in words else default


def _atoms(settings: _Settings) -> list[Mentions]:
    """A negative number stands for a group. With iresid, numbers are those of residues."""
    selections = []
    for place, word in sorted(settings["iat"].items()):
        if (number := int(word)) == 0:
            break
        members = [(number, settings["atnam"].get(place, ""))]
        if number < 0:
            group = sorted(settings[f"igr{place}"].items())
            members = [(int(n), settings[f"grnam{place}"].get(k, "")) for k, n in group if int(n)]
        selections.append(
            tuple(
                Mention(resnum=str(n), name=name.upper()) if name else serial(n)
                for n, name in members
            )
        )
    return selections


def _add_restraint(file: Statements, settings: _Settings, line: int) -> None:
    atoms = _atoms(settings)
    lower = _number(settings, "r2")
    upper = _number(settings, "r3")
    below, above = (_number(settings, name, default=1.0) for name in ("rk2", "rk3"))
    if any(_number(settings, "rstwt", place) for place in settings.get("rstwt", ())):
        file.skipped[Reason("unsupported", "sums and differences of distances (rstwt)")] += 1
    elif _number(settings, "irstyp", default=0):
        file.skipped[Reason("unsupported", "limits relative to a starting structure (irstyp)")] += 1
    elif len(atoms) == 2:
        averaging = "mean" if _number(settings, "ir6", default=0) else "centre"
        limits = max(lower, 0.0) if below else 0.0, upper if above and upper < _NO_UPPER else inf
        weight = float(bool(below or above))
        file.distances.append(
            Distance([(atoms[0], atoms[1])], line, *limits, weight=weight, averaging=averaging)
        )
    elif len(atoms) == 4 and "rjcoef" in settings:
        curve = (*(_number(settings, "rjcoef", k) for k in (1, 2, 3)), 0.0)
        middle = (lower + upper) / 2
        half = (upper - lower) / 2
        file.measurements.append(JCoupling(tuple(atoms), line, middle, half, karplus=curve))
    elif len(atoms) == 4 and all(len(selection) == 1 for selection in atoms):
        file.dihedrals.append(
            Dihedral(tuple(atoms), line, lower, upper, float(bool(below or above)))
        )
    elif atoms:
        file.skipped[Reason("unsupported", "angles and planes")] += 1
    elif "restraint" in settings:
        file.skipped[Reason("unsupported", "restraints in AMBER's natural-language form")] += 1


def _add_rdcs(file: Statements, settings: _Settings, line: int) -> None:
    for k, first in sorted(settings["id"].items()):
        atoms = (serial(int(first)),), (serial(int(settings["jd"][k])),)
        lower, upper = (
            _number(settings, name, k, _number(settings, "dobs", k)) for name in ("dobsl", "dobsu")
        )
        medium = settings["dataset"].get(k, "")
        file.measurements.append(
            Rdc(atoms, line, (lower + upper) / 2, (upper - lower) / 2 or nan, medium=medium)
        )


def _read(text: Text, _: Chains | None) -> Statements:
    file = Statements(text.source, "AMBER")
    line = 1
    position = 0
    carried: _Settings = {}
    for found in _NAMELIST.finditer(text.content):
        line = line + text.content.count("\n", position, found.start())
        position = found.start()
        file.lines.update(range(line, line + found[0].count("\n") + 1))
        if not found[3] and found.end() == len(text.content):
            raise text.error(
                line, "this namelist never ends, so the file is truncated. Copy it again."
            )
        settings = defaultdict(dict, carried | _settings(found[2]))
        carried = {name: settings[name] for name in _CARRIED if name in settings}
        try:
            (_add_restraint if found[1].lower() == "rst" else _add_rdcs)(file, settings, line)
        except BadCell as fault:
            file.broken.append((line, str(fault)))
        except (ValueError, KeyError):
            file.broken.append(
                (line, "a value in this namelist is missing or is no number. Correct it.")
            )
    return file


FORMAT = Format("AMBER", "restraints", lambda text: text.has_line(r"[&$](rst|align)\b"), _read)
