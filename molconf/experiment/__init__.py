"""What was measured on a molecule, as files state it and as matched to its atoms."""
