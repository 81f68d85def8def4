"""Losses, penalties and sets: what may serve as f, g or h."""
