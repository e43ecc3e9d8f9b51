"""Sequences of one-letter codes: FASTA, PIR and bare letters."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from string import ascii_uppercase

from molconf._codes import Note, Reason
from molconf._errors import InputError
from molconf.chemistry.sequence import Chains, Monomer
from molconf.chemistry.templates import bundled_templates
from molconf.io.text.files import Text

Line = tuple[int, str]

_TITLES = Reason("other_data", "lines of a title")
_PIR_TITLE = re.compile(r">(P1|F1|D[LC]|R[LC]|N[13]|XX);", re.I)
_CHAIN_BREAK = re.compile("[/:]")  # of PIR and of ColabFold
_FILLER = re.compile(r"[\s\d*]")
_FULL_LINE = 50  # letters; programs wrap sequences at this or more
_STANDARD = 20  # the bundled templates begin with the standard amino acids
_MOSTLY_LETTERS = 0.7  # the share of a sequence's characters


def chain_name(number: int) -> str:
    """Return the name of the chain with this index: A to Z, then AA, BB and so on."""
    return ascii_uppercase[number % 26] * (number // 26 + 1)


@cache
def amino_acids() -> dict[str, str]:
    """Return the three-letter names by their one-letter codes."""
    return {t.letter: t.name for t in list(bundled_templates().values())[:_STANDARD]}


def amino_acid_named(code: str) -> str:
    """Return the three-letter name for a one-letter code, and any other name as it is."""
    return amino_acids().get(code.upper(), "" if len(code) == 1 else code.upper())


def is_fasta(text: Text) -> bool:
    """Return whether it has a title, and then mostly letters."""
    body = re.sub(r"^[ \t]*[>;#].*", "", text.content[:100_000], flags=re.M)
    return text.has_line(">") and sum(map(str.isalpha, body)) > _MOSTLY_LETTERS * len(
        "".join(body.split())
    )


def read_fasta(text: Text) -> Chains:
    """Read FASTA or PIR: a chain for each record, and for each part of one."""
    records: list[tuple[Line, list[Line]]] = []
    before: list[Line] = []
    awaits_description = False
    for number, raw_line in text.numbered():
        line = raw_line.strip()
        if line.startswith(">"):
            records.append(((number, line[1:].strip()), []))
            awaits_description = bool(_PIR_TITLE.match(line))
        elif line and awaits_description and not _is_description_left_out(line):
            before.append((number, line))
            awaits_description = False
        elif line and line[0] not in ";#":
            awaits_description = False
            if not records and _are_residues(line) and line.isupper():
                raise text.error(number, "these residues have no title. Add a line such as >A.")
            (records[-1][1] if records else before).append((number, line))
    sequences: list[str] = []
    titles = {}
    for (number, title), lines in records:
        if not any(_FILLER.sub("", line) for _, line in lines):
            raise text.error(number, "this record holds no residues. Add them, or remove it.")
        for part in _CHAIN_BREAK.split(_letters_of(text, lines)):
            titles[chain_name(len(sequences))] = title
            sequences.append(part)
    chains = replace(chains_from_letters(sequences, text.source), titles=titles)
    return with_titles_counted(chains, before, text.source)


def _is_description_left_out(line: str) -> bool:
    """A PIR record's second line is a description, unless it is clearly the sequence already."""
    is_full_line = line.isupper() and len(line) >= _FULL_LINE and " " not in line
    return _are_residues(line) and (line.endswith("*") or is_full_line)


def _are_residues(line: str) -> bool:
    letters = set(_FILLER.sub("", line).upper())
    return bool(letters) and (letters <= amino_acids().keys() or letters <= set("ACGU"))


def _letters_of(text: Text, lines: Sequence[Line]) -> str:
    """Join lines of codes, and refuse one that holds anything else."""
    letters = "".join(_FILLER.sub("", line) for _, line in lines)
    for part in _CHAIN_BREAK.split(letters.upper()):
        for letter in part if part and not _are_residues(part) else ():
            if letter not in amino_acids():
                number = next(number for number, line in lines if letter in line.upper())
                raise text.error(
                    number,
                    f"{letter!r} at place {part.index(letter) + 1} is no standard residue. Name it"
                    " in a .seq file, or put > before a title.",
                )
    return letters


def read_bare_letters(text: Text, lines: Sequence[Line]) -> Chains:
    """Read one chain from `lines` of codes, of which the first may be a title."""
    (number, first), *rest = lines
    titles = []
    if rest:
        second = rest[0][1]
        is_shorter = len(_FILLER.sub("", first)) < len(_FILLER.sub("", second))
        is_prose = second.isupper() and not first.isupper() and (is_shorter or " " in first)
        is_name = is_shorter and re.search(r"[A-Za-z]\d", first)
        if is_prose or is_name or not _are_residues(first):
            titles = [lines[0]]
        elif is_shorter:  # a wrapped sequence fills its first line
            raise text.error(
                number,
                f"{first[:30]!r} may be a title or residues. Put > before a title, or add a line"
                " such as >A above the residues.",
            )
    chains = chains_from_letters([_letters_of(text, lines[len(titles) :])], text.source)
    return with_titles_counted(chains, titles, text.source)


def with_titles_counted(chains: Chains, titles: Sequence[Line], source: str) -> Chains:
    """Return the sequence with a count of the lines that were taken as a title, and a note."""
    if not titles:
        return chains
    number, line = titles[0]
    note = Note("title_guessed", f"{source}, line {number}: {line[:40]!r} was taken as a title.")
    return replace(chains, notes=(*chains.notes, note), skipped=Counter({_TITLES: len(titles)}))


def chains_from_letters(sequences: list[str], source: str) -> Chains:
    """Return one chain for each string of one-letter codes, numbered from 1."""
    monomers = []
    notes = []
    for number, raw_letters in enumerate(sequences):
        letters = _FILLER.sub("", raw_letters).upper()
        chain = chain_name(number)
        names = amino_acids()
        if len(letters) > 3 and (set(letters) <= set("ACGT") or set(letters) <= set("ACGU")):
            names = {base: base if "U" in letters else "D" + base for base in "ACGTU"}
            notes.append(
                Note(
                    "nucleic_acid_guessed",
                    f"{source}: chain {chain} was read as {'RNA' if 'U' in letters else 'DNA'}.",
                )
            )
        for place, letter in enumerate(letters, 1):
            if letter not in names:
                raise InputError(
                    f"{source}: {letter!r} at place {place} of chain {chain} is no standard"
                    " residue. Name it in a .seq file."
                )
            monomers.append(Monomer(chain, str(place), names[letter], joined=place > 1))
    if not monomers:
        raise InputError(f"{source} holds no residues. Add the sequence.")
    return Chains(tuple(monomers), named=False, notes=tuple(notes))
