"""Flat tree ensembles, their kernel and the model file."""
