"""What every solver takes and gives: `Problem`, `Result`, and superposition. Knows no atoms."""
