"""What was measured, and which atoms it names."""
