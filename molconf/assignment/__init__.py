"""From NOESY peaks and chemical shifts to restraints and models, in cycles."""
