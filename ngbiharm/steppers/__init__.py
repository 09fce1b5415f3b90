"""Steppers: from matrices to states. They know no mesh."""
