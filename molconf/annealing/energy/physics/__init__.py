"""Terms that any molecule has, whatever was measured."""
