"""Molecules: atoms and their names, templates, bonds and torsions."""
