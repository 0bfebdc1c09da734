"""Residue matching, precision and recall."""
