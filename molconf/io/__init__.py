"""One format a file, each reader beside its writer."""
