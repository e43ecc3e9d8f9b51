"""Terms for what was measured."""
