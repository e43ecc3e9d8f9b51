"""Sequences: FASTA, and the .seq files of CYANA and XPLOR."""

import io
import re
from string import ascii_uppercase

from molconf._errors import InputError
from molconf.chemistry.molecule import Molecule
from molconf.chemistry.sequence import AtomPlace, Chains, Monomer, chains_of, follows, monomer_named
from molconf.chemistry.templates import bundled_templates
from molconf.io.text.files import FilePath, Text, write_text

_NUMBERED = re.compile(r"([A-Za-z]{0,4})(-?\d+[A-Za-z]?)")
_LINKERS = re.compile(r"PL|LP|NL|LN|LL[0-9M]*|LGLY|ORI")  # CYANA's stand-ins between chains
_VARIANT_NAMES = {
    ("HIS", "+HE2"): "HIS+",
    ("HIS", "+HE2", "-HD1"): "HIST",
    ("CYS", "-HG"): "CYSS",
    ("ASP", "+HD2"): "ASH",
    ("GLU", "+HE2"): "GLH",
}


def _chain_name(number: int) -> str:
    return ascii_uppercase[number % 26] * (number // 26 + 1)


def read_sequence(text: Text) -> Chains:
    if re.search(r"^\s*>", text.content, re.M):
        from Bio.SeqIO.FastaIO import SimpleFastaParser

        body = re.sub(r"^[;#].*", "", text.content[text.content.index(">") :], flags=re.M)
        return chains_from_letters(
            [letters for _, letters in SimpleFastaParser(io.StringIO(body))], text.source
        )
    words = re.sub(r"[#!].*", "", text.content).split()
    if (
        all(word.isalpha() for word in words)
        and any(len(word) > 4 for word in words)
        and sum(len(word) == 3 for word in words) < len(words) / 2
    ):
        return chains_from_letters(["".join(words)], text.source)
    return _read_seq(text)


def chains_from_letters(sequences: list[str], source: str) -> Chains:
    """One chain for each string of one-letter codes, numbered from 1."""
    amino_acids = {t.letter: t.name for t in list(bundled_templates().values())[:20]}
    monomers, notes = [], []
    for number, given in enumerate(sequences):
        letters, chain = re.sub(r"[\s\d*]", "", given).upper(), _chain_name(number)
        names = amino_acids
        if len(letters) > 3 and (set(letters) <= set("ACGT") or set(letters) <= set("ACGU")):
            names = {base: base if "U" in letters else "D" + base for base in "ACGTU"}
            notes.append(
                f"{source}: chain {chain} was read as {'RNA' if 'U' in letters else 'DNA'}."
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
            elif re.fullmatch(r"\w{1,5}[+-]?", word) and not word.isdigit():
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
    return Chains(tuple(monomers), tuple(links), named=any(chain for chain, _, _ in entries))


def _numbered(entries: list[tuple[str, str, str]]) -> list[Monomer]:
    """Number on from the last number given. A jump or a linker starts a new chain."""
    monomers: list[Monomer] = []
    chain, resnum, count, apart = "A", "0", 0, True
    for given_chain, given_number, name in entries:
        before, resnum = resnum, given_number or str(int(resnum.rstrip(ascii_uppercase)) + 1)
        if _LINKERS.fullmatch(name.upper()):
            apart = True
            continue
        joined = not apart and follows(before, resnum) and given_chain in ("", chain)
        if not joined:
            chain, count = given_chain or _chain_name(count), count + 1
        monomers.append(monomer_named(chain, resnum, name, joined))
        apart = False
    return monomers


def write_sequence(path: FilePath, molecule: Molecule) -> None:
    """A .seq file. Numbers carry their chain's name unless there is just one chain, A."""
    chains = chains_of(molecule)
    plain = all(m.chain in ("A", "") for m in chains.monomers) and all(
        m.joined for m in chains.monomers[1:]
    )

    def number(chain: str, resnum: str) -> str:
        return resnum if plain or not chain.isalpha() else chain + resnum

    lines = []
    for before, m in zip([None, *chains.monomers], chains.monomers):
        if before and not m.joined and before.chain == m.chain and follows(before.resnum, m.resnum):
            lines.append("PL")
        name = (
            "cPRO"
            if m.cis and m.resname == "PRO"
            else _VARIANT_NAMES.get((m.resname, *m.variant), m.resname)
        )
        lines.append(f"{name:<5} {number(m.chain, m.resnum)}")
    lines += [f"link {a[2]} {number(*a[:2])} {b[2]} {number(*b[:2])}" for a, b in chains.links]
    write_text(path, "\n".join(lines) + "\n")
