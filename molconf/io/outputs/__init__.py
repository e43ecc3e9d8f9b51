"""The one place that decides where a file may be written, and writes it."""
