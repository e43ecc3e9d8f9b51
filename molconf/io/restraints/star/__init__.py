"""NEF and NMR-STAR, which share their syntax and most of their meaning."""
