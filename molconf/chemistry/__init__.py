"""Atoms, residues and restraints: everything that has a name."""
