"""Reports, plots and 3-D views."""
