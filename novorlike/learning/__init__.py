"""Training examples, augmentation, simulation and fitting."""
