"""Sequences: the .seq files of CYANA and XPLOR, PSF, and the choice among all formats."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

from molconf._codes import Note, Reason
from molconf._errors import InputError, listing
from molconf.chemistry import naming
from molconf.chemistry.molecule import Molecule, molecule_from_rows, split_resnum
from molconf.chemistry.sequence import AtomPlace, Chains, Monomer, chains_of, follows, monomer_named
from molconf.chemistry.templates import bundled_templates
from molconf.io.structures.components import look_up
from molconf.io.structures.letters import (
    Line,
    amino_acid_named,
    amino_acids,
    chain_name,
    chains_from_letters,
    is_fasta,
    read_bare_letters,
    read_fasta,
    with_titles_counted,
)
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.nmrpipe import pipe_sequence

_NUMBERED = re.compile(r"([A-Za-z]{0,4})(-?\d+[A-Za-z]?)")
_LINKERS = re.compile(r"PL|LP|NL|LN|LL[0-9M]*|LGLY|ORI")  # CYANA's stand-ins between chains
_WRITTEN = "# Written by molconf"
_VARIANT_NAMES = {
    ("LYS", "-HZ3"): "LYN",
    ("HIS", "+HE2"): "HIS+",
    ("HIS", "+HE2", "-HD1"): "HIST",
    ("CYS", "-HG"): "CYSS",
    ("ASP", "+HD2"): "ASH",
    ("GLU", "+HE2"): "GLH",
}


def _read_psf(text: Text) -> Chains:
    atoms: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    lines = text.content.split("\n")
    first = next((k for k, line in enumerate(lines) if "!NATOM" in line.upper()), len(lines))
    for number, line in enumerate(lines[first + 1 :], first + 2):
        if "!" in line:
            break
        if words := line.split():
            words[1:1] = [""] if len(words) == 8 else []  # a blank segment
            if len(words) < 5 or not split_resnum(words[2]):
                raise text.error(number, "this is no atom of a PSF. Check for a lost column.")
            atoms[words[1], words[2], words[3]].append(words[4])
    if not atoms:
        raise InputError(f"{text.source} lists no atoms. It may be truncated: copy it again.")
    rows = [
        (chain or "A", *rest, name, "") for (chain, *rest), names in atoms.items() for name in names
    ]
    chains = chains_of(molecule_from_rows(row for row in rows if not naming.is_water(row[2])))
    waters = Counter(
        {Reason("not_chosen", "water atoms"): sum(naming.is_water(r[2]) for r in rows)}
    )
    return replace(chains, named=any(chain for chain, _, _ in atoms), skipped=+waters)


def read_sequence(text: Text, defined: Collection[str] = ()) -> Chains:
    """Read FASTA, PIR, a .seq file or a table's DATA SEQUENCE lines.

    Args:
        defined: The names of the residues that the user has defined.
    """
    letters, first = pipe_sequence(text)
    if letters:
        chains = chains_from_letters([letters], text.source)
        return replace(
            chains,
            monomers=tuple(replace(m, resnum=str(k)) for k, m in enumerate(chains.monomers, first)),
        )
    if text.has_line(">"):
        return read_fasta(text)
    bare = (
        (number, re.sub(r"[#!].*", "", line).strip(" \t,;")) for number, line in text.numbered()
    )
    lines = [(number, line) for number, line in bare if line]
    if lines and (_are_letters(lines) or _are_letters(lines[1:])):
        return read_bare_letters(text, lines)
    titles = list(takewhile(lambda line: _is_title(line[1], defined), lines[:-1]))
    lines = lines[len(titles) :]
    if len(lines) > 1 and _is_lone_title(text, lines, defined):
        titles.append(lines.pop(0))
    return with_titles_counted(_read_seq(text, lines, defined), titles, text.source)


def _are_letters(lines: Sequence[Line]) -> bool:
    """Return whether the lines hold runs of one-letter codes, perhaps with counts between them."""
    words = [word.rstrip("*") for _, line in lines for word in line.split() if not word.isdigit()]
    names = sum(len(word) in (1, 3) or _is_known(word, ()) for word in words)
    is_run = any(len(word) > 4 for word in words)
    return is_run and all(map(str.isalpha, words)) and names < len(words) / 2


def _is_known(name: str, defined: Collection[str]) -> bool:
    resname = monomer_named("", "", name).resname
    known = (*bundled_templates(), *defined, "ADE", "CYT", "GUA")
    return resname in known or bool(_LINKERS.fullmatch(resname))


def _is_title(line: str, defined: Collection[str]) -> bool:
    """Return whether a line is prose or a table's header: few of its words name a residue."""
    words = [word for word in re.split(r"[\s,;]+", line) if not word.lstrip("-").isdigit()]
    if not words or words[0].lower() == "link":
        return False
    residues = sum(len(word) > 1 and _is_known(word, defined) for word in words)
    has_long_word = any(len(word) > 5 and not _NUMBERED.fullmatch(word) for word in words)
    is_prose = len(words) > 1 and not residues and not line.isupper() and min(map(len, words)) > 1
    return is_prose or (has_long_word and residues < len(words) / 2)


def _is_lone_title(text: Text, lines: Sequence[Line], defined: Collection[str]) -> bool:
    """Judge a first line of one unknown word, which could also be a residue without a number."""
    (number, word), (_, second) = lines[:2]
    if not re.fullmatch(r"\w+", word) or len(word) == 1 or _is_known(word, defined):
        return False
    if re.search(r"(?<![\w-])1\b", second):  # residue 1 is yet to come
        return True
    template = look_up(word.upper(), download=False)
    if re.search(r"\b\d+\b", second) or (template and template.kind != "other"):
        return False
    raise text.error(
        number,
        f"{word!r} may be a title or a residue. Put # before a title, or a number after a residue.",
    )


def _read_seq(text: Text, lines: Sequence[Line], defined: Collection[str]) -> Chains:
    entries: list[tuple[str, str, str]] = []  # chain, number and name; the first two may be blank
    bonds = []
    for number, line in lines:
        words = re.split(r"[\s,;]+", line)
        if words[0].lower() == "link" and len(words) == 5:
            bonds.append((number, words[1:]))
        else:
            _add_entries(text, number, words, entries)
    letters = {name.upper() for _, _, name in entries}
    is_nucleic = {name.upper() for _, _, name in entries[:-1]} <= set("ACGTU") and len(entries) > 3
    if letters <= amino_acids().keys() and not (is_nucleic or letters <= set("ACGT")):
        entries = [(chain, resnum, amino_acid_named(name)) for chain, resnum, name in entries]
    monomers = _numbered(entries)
    known = sum(_is_known(monomer.resname, defined) for monomer in monomers)
    is_one_ligand = len(entries) == 1 and bool(entries[0][1])
    if known <= len(monomers) / 3 and not is_one_ligand:
        raise InputError(
            f"{text.source} is not a sequence that molconf knows. Give FASTA, three-letter names,"
            " or a structure."
        )
    links: list[tuple[AtomPlace, AtomPlace]] = []
    places = {key: (m.chain, m.resnum) for m in monomers for key in (m.resnum, m.chain + m.resnum)}
    for number, (first, here, second, there) in bonds:
        if here not in places or there not in places:
            raise text.error(
                number, "this link names a residue that is not in the sequence. Correct its number."
            )
        links.append(((*places[here], first.upper()), (*places[there], second.upper())))
    named = any(chain for chain, _, _ in entries)
    jumps = [
        f"{a.resnum} to {b.resnum}"
        for a, b in pairwise(monomers)
        if a.chain != b.chain and b.resname in amino_acids().values()
    ]
    linked = any(_LINKERS.fullmatch(name.upper()) for _, _, name in entries)
    note = Note(
        "chain_break_guessed",
        f"{text.source}: a new chain begins where the numbers jump, from {listing(jumps)}. Number"
        " on if it is one chain.",
    )
    return Chains(
        tuple(monomers), tuple(links), named, (note,) if jumps and not named and not linked else ()
    )


def _add_entries(
    text: Text, line: int, words: list[str], entries: list[tuple[str, str, str]]
) -> None:
    """Add the residues of one line. A number belongs to the name before it."""
    if len(words) % 3 == 0 and all(w.lstrip("-").isdigit() for w in words[::3] + words[1::3]):
        # ASDP lists two numbers and a name for each residue.
        entries += [("", resnum, name) for resnum, name in zip(words[::3], words[2::3])]
        return
    if len(words) == 2 and words[0].lstrip("-").isdigit():
        words = words[::-1]
    for place, word in enumerate(words):
        numbered = _NUMBERED.fullmatch(word)
        may_be_number = word.lstrip("-").isdigit() or len(words) == 2
        if numbered and place and not entries[-1][1] and may_be_number:
            entries[-1] = (numbered[1], numbered[2], entries[-1][2])
        elif re.fullmatch(r"\w{1,5}([+-]\d?)?", word) and not word.isdigit():
            entries.append(("", "", word))
        else:
            raise text.error(
                line,
                f"{word[:30]!r} is not a residue name. Write one name, and optionally its number,"
                " for each residue.",
            )


def _numbered(entries: list[tuple[str, str, str]]) -> list[Monomer]:
    """Number on from the last number given. A linker starts a new chain; without any, a jump."""
    jumps_part = not any(_LINKERS.fullmatch(name.upper()) for _, _, name in entries)
    monomers: list[Monomer] = []
    chain = "A"
    resnum = "0"
    count = 0
    apart = True
    for given_chain, given_number, name in entries:
        before = resnum
        resnum = given_number or str((split_resnum(resnum) or (0,))[0] + 1)
        if _LINKERS.fullmatch(name.upper()):
            apart = True
            continue
        joined = (
            not apart
            and (follows(before, resnum) or not (jumps_part or given_chain))
            and given_chain in ("", chain)
        )
        if not joined:
            chain = given_chain or chain_name(count)
            count = count + 1
        monomers.append(monomer_named(chain, resnum, name, joined))
        apart = False
    return monomers


def sequence_text(molecule: Molecule) -> str:
    """Return a .seq file's text. With several chains, each number carries its chain's name."""
    chains = chains_of(molecule)
    plain = all(m.chain in ("A", "") for m in chains.monomers) and all(
        m.joined for m in chains.monomers[1:]
    )

    def number(chain: str, resnum: str) -> str:
        return resnum if plain or not chain.isalpha() else chain + resnum

    lines = [_WRITTEN]
    for before, m in zip([None, *chains.monomers], chains.monomers):
        if before and not m.joined:
            lines += ["PL", "LL", "LP"]
        name = ("c" if m.cis else "") + _VARIANT_NAMES.get((m.resname, *m.variant), m.resname)
        lines.append(f"{name:<5} {number(m.chain, m.resnum)}")
    lines += [f"link {a[2]} {number(*a[:2])} {b[2]} {number(*b[:2])}" for a, b in chains.links]
    return "\n".join(lines) + "\n"


PSF = Format("PSF", "sequence", lambda text: text.has_line(r"\d+\s+!NATOM"), _read_psf)
FASTA = Format("FASTA", "sequence", is_fasta, read_sequence, (".fasta", ".fa"))
SEQ = Format(
    "sequence", "sequence", lambda text: text.has_line(r"DATA\s+SEQUENCE"), read_sequence, (".seq",)
)
