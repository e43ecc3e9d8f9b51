"""Turn cross-links into distances: find each protein among the chains, and each link's limit."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import inf, isnan

from molconf._codes import Note, Reason
from molconf._errors import InputError, listing, plural
from molconf.chemistry.molecule import split_resnum
from molconf.chemistry.sequence import Chains, Monomer, letters_by_chain
from molconf.experiment.mention import Mention, Mentions
from molconf.experiment.statements import CrossLink, Distance, LinkSite, Statements

# Å between the CA atoms that a linker joins: its spacer, both side chains, and about 6 Å for the
# backbone's motion, which Merkley et al. (2014) found for DSS and BS3.
LINKER_LIMITS = {
    **dict.fromkeys(("DSS", "BS3", "DSSO", "DSBU", "DSBSO"), 30.0),
    **dict.fromkeys(("DSG", "BS2G", "ADH"), 26.0),
    **dict.fromkeys(("SDA", "PHOX"), 25.0),
    **dict.fromkeys(("EDC", "DMTMM"), 20.0),
}
_USUAL_LINKER = "DSS"
_SHORTEST_PEPTIDE = 5  # residues; a shorter one occurs by chance
_LONGEST_CHAIN_NAME = 2

_FOREIGN = Reason("other_protein", "links to proteins that the sequence lacks")
_REPEATED = Reason("repeated", "repeats of a link")
_UNPLACED = Reason("unmatched", "links whose peptide is not in the sequence")


def linker_limit(linker: str) -> float:
    """Return the limit in Å that --linker gives, by a linker's name or as a number."""
    if re.fullmatch(r"\d+\.?\d*", linker):
        return float(linker)
    if linker.upper() not in LINKER_LIMITS:
        raise InputError(
            f"The linker {linker!r} is not known. Give its limit in Å, or one of"
            f" {listing(LINKER_LIMITS, 20)}."
        )
    return LINKER_LIMITS[linker.upper()]


def place_cross_links(
    files: Sequence[Statements],
    chains: Chains,
    linker: str | None = None,
    by_peptides: bool = True,
    copies: int = 1,
) -> None:
    """Move each file's `cross_links` to its `distances`. A link never moves to another protein.

    Args:
        linker: The name or limit for links that state no length.
        by_peptides: Let a peptide that is found in its chain give the residue's number.
        copies: How many copies of the one chain will be built, which the links may name.
    """
    if linker and not any(_lacks_length(link) for file in files for link in file.cross_links):
        raise InputError("--linker is for cross-links that state no length. Drop the option.")
    for file in files:
        if file.cross_links:
            _Placer(file, chains, by_peptides, copies).place(linker)


def _lacks_length(link: CrossLink) -> bool:
    return link.upper == inf and not link.lower and isnan(link.target)


class _Placer:
    """Places the links of one file."""

    def __init__(self, file: Statements, chains: Chains, by_peptides: bool, copies: int) -> None:
        self._file = file
        self._chains = chains
        self._by_peptides = by_peptides
        self._copies = copies
        self._monomers: dict[str, list[Monomer]] = defaultdict(list)
        for monomer in chains.monomers:
            self._monomers[monomer.chain].append(monomer)
        self._letters = letters_by_chain(chains)
        self._sites = [site for link in file.cross_links for site in link.sites]
        self._chains_by_end = self._chains_of_proteins()
        self._offsets = self._offsets_by_peptides()

    def place(self, linker: str | None) -> None:
        file = self._file
        seen = set()
        for link in file.cross_links:
            first, second = (self._selection(site, end) for end, site in enumerate(link.sites))
            upper = self._limit(link, linker) if _lacks_length(link) else link.upper
            key = frozenset((first, second)), link.lower, upper
            if not (first and second):
                is_known = all(
                    any(self._chains_by_end[end][protein] for protein, _ in site.places)
                    for end, site in enumerate(link.sites)
                )
                file.skipped[_UNPLACED if is_known else _FOREIGN] += 1
            elif key in seen and isnan(link.target):
                file.skipped[_REPEATED] += 1
            else:
                seen.add(key)
                limits = link.lower, upper, link.target, link.weight
                file.distances.append(Distance([(first, second)], link.line, *limits))
        # Without residue names, nothing in a link could show an offset.
        file.numbered = bool(self._offsets) or not all(site.resname for site in self._sites)
        self._report_foreign_proteins()

    def _limit(self, link: CrossLink, linker: str | None) -> float:
        if linker:
            return linker_limit(linker)
        name = link.linker.upper()
        limit = LINKER_LIMITS.get(name, LINKER_LIMITS[_USUAL_LINKER])
        links = f"each {link.linker} link" if link.linker else "each cross-link"
        text = f"{self._file.source} gives no lengths, so {links} was limited to {limit:g} Å."
        self._say(Note("link_length_guessed", f"{text} --linker overrules that."))
        return limit

    def _say(self, note: Note) -> None:
        if note not in self._file.notes:
            self._file.notes.append(note)

    def _chains_of_proteins(self) -> list[Mapping[str, Sequence[str]]]:
        """Return, for the first and the second end, the chains that each protein's name means."""
        names = list(dict.fromkeys(name for site in self._sites for name, _ in site.places))
        if sided := self._chains_by_input():
            return sided
        found = {name: self._chains_called(name) for name in names}
        are_ids = all(0 < len(name) <= _LONGEST_CHAIN_NAME for name in names)
        chains = list(self._monomers)
        if self._copies > 1 and are_ids:
            found = {name: [name] for name in names}
        elif not all(found.values()):
            guessed = {}
            if len(names) == 1 and len(set(self._letters.values())) == 1:
                is_titled = len(names[0]) > _LONGEST_CHAIN_NAME and self._sites[0].peptide
                guessed = {} if is_titled else {names[0]: chains}
            elif are_ids and not self._chains.named and len(names) == len(chains):
                guessed = {name: [chain] for name, chain in zip(sorted(names), chains)}
            if guessed:
                found |= guessed
                pairs = listing(
                    f"{name} as {'/'.join(chosen_chains) or 'the chain'}"
                    for name, chosen_chains in guessed.items()
                )
                self._say(Note("chains_guessed", f"{self._file.source}: took {pairs}."))
        return [found, found]

    def _chains_by_input(self) -> list[Mapping[str, Sequence[str]]]:
        """Return the chains that each column of a DisVis file can mean.

        Two inputs may use one chain name, and DisVis tells them apart by the column.
        """
        inputs = self._chains.inputs
        if not self._file.sided or len(inputs) != 2 or not inputs[0].keys() & inputs[1].keys():
            return []
        stated = [
            {link.sites[end].places[0][0] for link in self._file.cross_links} for end in (0, 1)
        ]
        if not all(names <= input_chains.keys() for names, input_chains in zip(stated, inputs)):
            return []
        text = (
            f"{self._file.source}: as in DisVis, each link's first atom was sought in the first"
            " input, and its second atom in the second."
        )
        self._say(Note("chains_guessed", text))
        return [{name: [chain] for name, chain in input_chains.items()} for input_chains in inputs]

    def _chains_called(self, protein: str) -> list[str]:
        """Try the chains' own names, then their titles, and then the protein's peptides."""
        is_title = not self._chains.named and protein in self._chains.titles.values()
        if protein and protein in self._monomers and not is_title:
            return [protein]
        peptides = {
            site.peptide
            for site in self._sites
            if len(site.peptide) >= _SHORTEST_PEPTIDE and protein in dict(site.places)
        }
        if not protein:
            self._require_told_apart(bool(peptides))
            return list(self._monomers)
        wanted = _names_in(protein)
        titled = [
            chain for chain, title in self._chains.titles.items() if wanted & _names_in(title)
        ]
        holding = [
            chain
            for chain, letters in self._letters.items()
            if 2 * sum(peptide in letters for peptide in peptides) > len(peptides)
        ]
        return [chain for chain in titled if chain in self._monomers] or holding

    def _require_told_apart(self, has_peptides: bool) -> None:
        """Links that name no protein need chains that are alike, or are numbered in one run."""
        distinct = {
            letters: chain for chain, letters in self._letters.items() if letters.strip("X")
        }
        numbers = [one.resnum for chain in distinct.values() for one in self._monomers[chain]]
        if len(set(numbers)) < len(numbers) and not has_peptides:
            raise InputError(
                f"{self._file.source} does not say which protein each site lies in, and the chains"
                f" {listing(distinct.values())} differ. Add the columns Protein1 and Protein2."
            )

    def _occurrences(self, site: LinkSite, chain: str) -> Iterator[str]:
        """Yield the linked residue's number wherever the site's peptide lies in a chain."""
        if site.peptide and chain in self._letters:
            for found in re.finditer(f"(?={site.peptide})", self._letters[chain]):
                yield self._monomers[chain][found.start() + site.place_in_peptide].resnum

    def _offsets_by_peptides(self) -> dict[str, int]:
        """Return, for each chain in which peptides are found, what to add to stated positions."""
        votes = defaultdict(list)
        for site in self._sites if self._by_peptides else ():
            for protein, position in site.places:
                for chain in self._chains_by_end[0].get(protein, ()):
                    found = list(self._occurrences(site, chain))
                    if position and len(found) == 1:
                        votes[chain].append(_number(found[0]) - _number(position))
        offsets = {
            chain: max(sorted(chain_votes), key=chain_votes.count)
            for chain, chain_votes in votes.items()
        }
        if moved := [chain for chain, chain_votes in votes.items() if any(chain_votes)]:
            text = (
                f"{self._file.source}: its peptides lie at other numbers in {listing(moved)} than"
                " it states, so they placed the links. --offset decides otherwise."
            )
            self._say(Note("renumbered", text))
        return offsets

    def _selection(self, site: LinkSite, end: int) -> Mentions:
        """Return the site's atom in every chain and place where it may lie."""
        places = []
        for protein, position in site.places:
            chains = self._chains_by_end[end][protein]
            holding = [chain for chain in chains if any(self._occurrences(site, chain))]
            for chain in holding or chains:
                stated = [position] if position else []
                if position and self._offsets.get(chain):
                    stated = [str(_number(position) + self._offsets[chain])]
                found = list(self._occurrences(site, chain))
                trusts_stated = stated and (
                    not found or stated[0] in found or not self._by_peptides
                )
                places += [(chain, resnum) for resnum in (stated if trusts_stated else found)]
        # A site that may lie in any chain is meant for each subunit.
        for resnum in {resnum for _, resnum in places}:
            if {chain for chain, number in places if number == resnum} == self._monomers.keys():
                places = [("" if number == resnum else chain, number) for chain, number in places]
        return tuple(Mention(*place, site.resname, site.atom) for place in dict.fromkeys(places))

    def _report_foreign_proteins(self) -> None:
        found = self._chains_by_end[0]
        if not (foreign := [name for name, chains in found.items() if not chains]):
            return
        titles = self._chains.titles
        known = listing(
            (f"{c} ({titles[c][:40]})" if c in titles else c for c in self._monomers), 12
        )
        fault = (
            f"{self._file.source}: no chain is called {listing(foreign)}. The chains are {known}."
            " Give as --sequence a FASTA file whose titles are the table's names."
        )
        if not self._file.distances:
            raise InputError(fault)
        if count := self._file.skipped[_FOREIGN]:
            self._say(Note("proteins_unknown", f"{fault} Skipped: {plural(count, 'link')}."))


def _number(resnum: str) -> int:
    return (split_resnum(resnum) or (0,))[0]


def _names_in(title: str) -> set[str]:
    """Return the names by which a title may be called.

    >>> sorted(_names_in("sp|P24941|CDK2_HUMAN Cyclin-dependent kinase 2"))
    ['cdk2_human', 'p24941', 'sp|p24941|cdk2_human cyclin-dependent kinase 2']
    """
    whole = title.lower().lstrip(">")
    parts = [part.removeprefix("name=").split(" ")[0] for part in whole.split("|")]
    if len(parts) == 1 and re.search(r" \w{1,2}$", whole):  # "subunit 1" is not "subunit 2"
        parts = []
    return {whole, *parts} - {"sp", "tr", "pdb", "protein", "chain", "chains", ""}
