"""Analyses, which join a space, a stepper and observers."""
