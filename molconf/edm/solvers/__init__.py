"""One method a file. Solvers know no atoms and no files."""
