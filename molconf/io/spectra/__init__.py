"""Formats of peak lists and chemical shifts."""
