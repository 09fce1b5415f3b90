"""Spaces: from a plate to matrices, and back to a GridFunction."""
