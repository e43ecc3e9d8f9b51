"""The energy of a molecule, one term a file. Annealing and polishing share the terms."""
