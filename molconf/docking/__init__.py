"""Place rigid parts against each other, and let their interface give way."""
