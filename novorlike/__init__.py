"""De novo peptide sequencing with decision trees."""
