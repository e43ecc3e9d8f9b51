"""Bio.PDB in, Bio.PDB out: how much noise does a fold withstand?"""

import gzip

from Bio.PDB import MMCIFParser, PPBuilder

import molconf

with gzip.open(molconf.fetch("1A8O"), "rt") as file:
    structure = MMCIFParser(QUIET=True).get_structure("capsid", file)

for noise in (0.05, 0.1, 0.3):
    ensemble = molconf.fold(structure, noise=noise)
    chain = PPBuilder().build_peptides(ensemble.to_biopython(), aa_only=False)[0]
    print(f"{noise:.0%} noise: RMSD {ensemble.rmsd:.2f} Å, {len(chain)} residues in one chain")
