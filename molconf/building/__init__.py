"""Build missing atoms beside known ones, by searches over rotamers and torsions."""
