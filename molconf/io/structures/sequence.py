"""Sequences: FASTA, PSF, NMRPipe's DATA SEQUENCE, and the .seq files of CYANA and XPLOR."""

import io
import re
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import pairwise
from string import ascii_uppercase

from molconf._codes import Note
from molconf._errors import InputError, listing
from molconf.chemistry import naming
from molconf.chemistry.molecule import Molecule, molecule_from_rows, split_resnum
from molconf.chemistry.sequence import AtomPlace, Chains, Monomer, chains_of, follows, monomer_named
from molconf.chemistry.templates import bundled_templates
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


def _chain_name(number: int) -> str:
    return ascii_uppercase[number % 26] * (number // 26 + 1)


def amino_acid_named(code: str) -> str:
    """The three-letter name for a one-letter code; any other name as it is."""
    return _amino_acids().get(code.upper(), "" if len(code) == 1 else code.upper())


@cache
def _amino_acids() -> dict[str, str]:
    return {t.letter: t.name for t in list(bundled_templates().values())[:20]}


def _is_fasta(text: Text) -> bool:
    """A title, and then mostly letters."""
    body = re.sub(r"^[ \t]*[>;#].*", "", text.content[:100_000], flags=re.M)
    return text.has_line(">") and sum(map(str.isalpha, body)) > 0.7 * len("".join(body.split()))


def _read_psf(text: Text) -> Chains:
    atoms: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    lines = text.content.split("\n")
    first = next((k for k, line in enumerate(lines) if "!NATOM" in line.upper()), len(lines))
    for number, line in enumerate(lines[first + 1 :], first + 2):
        if "!" in line:
            break
        if words := line.split():
            words[1:1] = [""] * (len(words) == 8)  # a blank segment
            if len(words) < 5 or not split_resnum(words[2]):
                raise text.error(number, "this is no atom of a PSF. Check for a lost column.")
            atoms[words[1], words[2], words[3]].append(words[4])
    if not atoms:
        raise InputError(f"{text.source} lists no atoms. It may be truncated: copy it again.")
    rows = [
        (chain or "A", *rest, name, "") for (chain, *rest), names in atoms.items() for name in names
    ]
    chains = chains_of(molecule_from_rows(row for row in rows if not naming.is_water(row[2])))
    return replace(chains, named=any(chain for chain, _, _ in atoms))


def read_sequence(text: Text) -> Chains:
    """From FASTA, a .seq file or a table's DATA SEQUENCE lines."""
    letters, first = pipe_sequence(text)
    if letters:
        chains = chains_from_letters([letters], text.source)
        return replace(
            chains,
            monomers=tuple(replace(m, resnum=str(k)) for k, m in enumerate(chains.monomers, first)),
        )
    if text.has_line(">"):
        from Bio.SeqIO.FastaIO import SimpleFastaParser

        body = re.sub(r"^[;#].*", "", text.content[text.content.index(">") :], flags=re.M)
        return chains_from_letters(
            [letters for _, letters in SimpleFastaParser(io.StringIO(body))], text.source
        )
    first_line, _, rest = re.sub(r"[#!].*", "", text.content).strip().partition("\n")
    is_title = rest.isupper() and not first_line.isupper()
    words = (rest if is_title else f"{first_line}\n{rest}").split()
    if (
        all(word.isalpha() for word in words)
        and any(len(word) > 4 for word in words)
        and sum(len(word) == 3 for word in words) < len(words) / 2
    ):
        return chains_from_letters(["".join(words)], text.source)
    return _read_seq(text)


def chains_from_letters(sequences: list[str], source: str) -> Chains:
    """One chain for each string of one-letter codes, numbered from 1."""
    monomers, notes = [], []
    for number, given in enumerate(sequences):
        letters, chain = re.sub(r"[\s\d*]", "", given).upper(), _chain_name(number)
        names = _amino_acids()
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


def _read_seq(text: Text) -> Chains:
    entries: list[tuple[str, str, str]] = []  # chain, number and name; the first two may be blank
    bonds = []
    for number, line in enumerate(text.content.split("\n"), 1):
        words = re.split(r"[\s,;]+", re.sub(r"[#!].*", "", line).strip(" \t,;"))
        if words[0].lower() == "link" and len(words) == 5:
            bonds.append((number, words[1:]))
            continue
        if len(words) % 3 == 0 and all(w.lstrip("-").isdigit() for w in words[::3] + words[1::3]):
            # ASDP lists two numbers and a name for each residue.
            entries += [("", resnum, name) for resnum, name in zip(words[::3], words[2::3])]
            continue
        if len(words) == 2 and words[0].lstrip("-").isdigit():
            words.reverse()
        if not entries and any(len(word) > 5 and not _NUMBERED.fullmatch(word) for word in words):
            continue  # a title
        for place, word in enumerate(filter(None, words)):
            numbered = _NUMBERED.fullmatch(word)
            if (
                numbered
                and place
                and not entries[-1][1]
                and (word.lstrip("-").isdigit() or len(words) == 2)
            ):
                entries[-1] = (numbered[1], numbered[2], entries[-1][2])
            elif re.fullmatch(r"\w{1,5}([+-]\d?)?", word) and not word.isdigit():
                entries.append(("", "", word))
            else:
                raise text.error(
                    number,
                    f"{word[:30]!r} is not a residue name. Write one name, and optionally its"
                    " number, for each residue.",
                )
    monomers = _numbered(entries)
    known = sum(
        monomer.resname in (*bundled_templates(), "ADE", "CYT", "GUA") for monomer in monomers
    )
    if known <= len(monomers) / 3:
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
        if a.chain != b.chain and b.resname in _amino_acids().values()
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


def _numbered(entries: list[tuple[str, str, str]]) -> list[Monomer]:
    """Number on from the last number given. A linker starts a new chain; without any, a jump."""
    jumps_part = not any(_LINKERS.fullmatch(name.upper()) for _, _, name in entries)
    monomers: list[Monomer] = []
    chain, resnum, count, apart = "A", "0", 0, True
    for given_chain, given_number, name in entries:
        before, resnum = resnum, given_number or str((split_resnum(resnum) or (0,))[0] + 1)
        if _LINKERS.fullmatch(name.upper()):
            apart = True
            continue
        joined = (
            not apart
            and (follows(before, resnum) or not (jumps_part or given_chain))
            and given_chain in ("", chain)
        )
        if not joined:
            chain, count = given_chain or _chain_name(count), count + 1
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
        name = "c" * m.cis + _VARIANT_NAMES.get((m.resname, *m.variant), m.resname)
        lines.append(f"{name:<5} {number(m.chain, m.resnum)}")
    lines += [f"link {a[2]} {number(*a[:2])} {b[2]} {number(*b[:2])}" for a, b in chains.links]
    return "\n".join(lines) + "\n"


PSF = Format("PSF", "sequence", lambda text: text.has_line(r"\d+\s+!NATOM"), _read_psf)
FASTA = Format("FASTA", "sequence", _is_fasta, read_sequence, (".fasta", ".fa"))
SEQ = Format(
    "sequence", "sequence", lambda text: text.has_line(r"DATA\s+SEQUENCE"), read_sequence, (".seq",)
)
