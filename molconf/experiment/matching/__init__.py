"""Find the atoms that restraints name, and the molecule that they imply."""
