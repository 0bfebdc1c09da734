"""Named features of sites, residues and candidate peptides."""
