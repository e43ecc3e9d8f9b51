"""Coordinates and sequences: PDB, mmCIF, component definitions, FASTA."""
