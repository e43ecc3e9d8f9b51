"""Distance matrices: the five papers' methods, on points that know no atoms."""
