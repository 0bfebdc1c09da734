"""Residues, modifications, peptides, enzymes, ion types and tolerances."""
