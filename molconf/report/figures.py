"""The colours of every plot."""

INK = "#30363d"
ACCENT = "#2166ac"
WARM = "#b2182b"
