"""Judge models: their geometry, their fit to the data, and how far to trust them."""
