"""Accuracy that does not trust the solver."""
