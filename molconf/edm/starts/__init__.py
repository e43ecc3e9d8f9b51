"""First coordinates for a problem, from shortest paths or from patches."""
