"""Tables of pairs, matrices and points."""
