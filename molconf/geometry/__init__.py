"""Points, pairs and bounds: starts, refinement and superposition. Knows no atoms."""
