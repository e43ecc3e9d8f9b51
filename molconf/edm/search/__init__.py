"""`embed`: choose a start, run a solver, refine, and screen for false pairs."""
