"""The public calls, and their options."""
