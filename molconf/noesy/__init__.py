"""Which protons a NOESY peak may join, and how near they are."""
