"""Cross-links reach the residues that their search engine meant."""

import numpy as np
import pytest

import molconf
from helpers import named_pairs, write
from molconf import InputError
from molconf.chemistry.molecule import take_atoms

pytestmark = pytest.mark.filterwarnings("ignore:.*columns were not used")

# The titles sort the other way round, so that nothing can be right by position alone.
FASTA = ">sp|Q00002|ZED_HUMAN a kinase\nMAERGLSKAQRFAEKAGR\n>sp|Q00001|ABE_HUMAN\nGSKAAKLLKGSD\n"
BETWEEN = "A 8 LYS CA", "B 6 LYS CA"
WITHIN = "A 8 LYS CA", "A 15 LYS CA"
TABLES = {
    "xiNET": "Protein1,Protein2,LinkPos1,LinkPos2\nQ00002,Q00001,8,6\nQ00002,Q00002,8,15",
    "xiNET with peptides": "Protein1,PepPos1,LinkPos1,Protein2,PepPos2,LinkPos2,Score\n"
    "ZED_HUMAN,5,4,ABE_HUMAN,4,3,9.1\nZED_HUMAN,5,4,ZED_HUMAN,12,4,7.7",
    "xiNET without positions": "Protein1,PepSeq1,LinkPos1,Protein2,PepSeq2,LinkPos2\n"
    "Q00002,GLSKAQR,4,Q00001,AAKLLK,3\nQ00002,GLSKAQR,4,Q00002,FAEKAGR,4",
    "xiSEARCH": "Protein1,Start1,Link1,ProteinLink1,Protein2,Start2,Link2,ProteinLink2\n"
    "sp|Q00002|ZED_HUMAN,5,4,8,sp|Q00001|ABE_HUMAN,4,3,6\n"
    "sp|Q00002|ZED_HUMAN,5,4,8,sp|Q00002|ZED_HUMAN,12,4,15",
    "xiFDR": "Protein1,Protein2,fromSite,ToSite,isTD\nQ00002,Q00001,8,6,false\n"
    "Q00002,Q00002,8,15,false\nQ00002,Q00002,3,15,true",
    "XlinkX": "Sequence A\tAccession A\tPosition A\tSequence B\tAccession B\tPosition B\n"
    "GLS[K]AQR\tQ00002\t8\tAA[K]LLK\tQ00001\t6\nGLS[K]AQR\tQ00002\t8\tFAE[K]AGR\tQ00002\t15",
    "MS Annika": "Sequence A;Accession A;Position A;In protein A;Sequence B;Accession B;Position B;"
    "In protein B\nGLS[K]AQR;Q00002;4;8;AA[K]LLK;Q00001;3;6\n"
    "GLS[K]AQR;Q00002;4;8;FAE[K]AGR;Q00002;4;15",
    "by peptides": "Sequence A,Protein A,Position A,Sequence B,Protein B,Position B\n"
    "GLS[K]AQR,one,108,AA[K]LLK,two,6\nGLS[K]AQR,one,108,FAE[K]AGR,one,115",
    "IMP": "res1,prot1,res2,prot2\n8,A,6,B\n8,A,15,A",
    "DisVis": "A 8 CA B 6 CA 0 30\nA 8 CA A 15 CA 0 30",
    "PyXlinkViewer": "8|A|6|B|\n8|A|15|A|",
    "AlphaLink2": "8 A 6 B 0.05\n8 A 15 A 0.05",
    "Chai": "chainA,res_idxA,chainB,res_idxB,connection_type,max_distance_angstrom\n"
    "A,K8,B,K6,contact,30\nA,K8,A,K15,contact,30\nA,,B,K3,pocket,8",
}
HEADER = "Protein1,AbsPos1,Protein2,AbsPos2\n"


def read(text, fasta=FASTA, **options):
    return molconf.read_restraints(
        write("a.txt", text), sequence=write("b.fasta", fasta), **options
    )


@pytest.mark.parametrize("name", TABLES)
def test_each_program_gives_the_same_links(name):
    found = read(TABLES[name])
    assert named_pairs(found) == [{BETWEEN}, {WITHIN}]
    assert found.distances["upper"].tolist() == [30, 30]


def test_rows_that_are_no_usable_link_are_counted():
    rows = ["Q00002,8,Q00001,6", "Q00001,6,Q00002,8", "Q00002,8,,", "REV_Q00002,3,Q00001,6"]
    found = read(HEADER + "\n".join([*rows, "Q00002,8,P02769,6"]))
    assert named_pairs(found) == [{BETWEEN}]
    assert found.counts()["skipped_codes"] == dict.fromkeys(
        ["repeated", "trivial", "switched_off", "other_protein"], 1
    )


def test_a_peptide_that_two_proteins_share_is_ambiguous():
    found = read(HEADER + "Q00002;Q00001,8;3,Q00002,15\n")
    assert named_pairs(found) == [{WITHIN, ("B 3 LYS CA", "A 15 LYS CA")}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "one,8,two,6\n", "no chain is called one, two"),
        ("res1,res2,score\n8,6,1\n", "which protein each site lies in"),
    ],
)
def test_a_link_is_never_moved_to_another_protein(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_linker_gives_the_limit():
    text = "Crosslinker," + HEADER + "DSG,A,8,B,6\n"
    limits = [read(text, linker=one).distances["upper"][0] for one in (None, "dsso", "21.5")]
    assert limits == [26, 30, 21.5]
    with pytest.raises(InputError, match="--linker is for"):
        read(TABLES["DisVis"], linker="DSS")


def test_links_into_a_gap_are_counted_and_shift_nothing(capsid):
    kept = ~np.isin(capsid.molecule.resnum, ["157", "158"])
    model = molconf.Ensemble(
        molecule=take_atoms(capsid.molecule, kept),
        coordinates=capsid.coordinates[:, kept],
        source="",
    )
    model.write("a.pdb")
    rows = "A,170,A,182\nA,156,A,170\nA,158,A,182\nA,140,A,199\n"
    checked = molconf.check("a.pdb", write("a.csv", "chain1,resnum1,chain2,resnum2\n" + rows))
    assert checked.restraints.describe(0).startswith("A 170 LYS CA – A 182 LYS CA")
    assert checked.restraints.counts()["skipped_codes"] == {"in_gap": 2}
