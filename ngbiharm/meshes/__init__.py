"""Meshes: shapes, file readers and topology as arrays."""
