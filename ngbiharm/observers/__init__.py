"""Observers: from states to signals."""
