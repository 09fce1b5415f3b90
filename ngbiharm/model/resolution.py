"""Warnings of data that are finer than the mesh or the quadrature."""

import warnings

from ngbiharm.errors import PlateWarning

NOTABLE = 0.01


def warn_if_missed(name: str, miss: float) -> None:
    """For data that are integrated by a fixed rule, which misses that share of them."""
    if miss > NOTABLE:
        _warn(
            f"The {name} changes too sharply inside the triangles, and about {min(miss, 1):.0%} "
            "of it is misplaced. Refine the mesh, or let the mesh follow the change."
        )


def warn_if_wild(doubt: float) -> None:
    """For data on which adaptive quadrature gave up."""
    if doubt > 5 * NOTABLE:
        _warn(
            "A load or an initial value cannot be integrated accurately. Look for a pole or a "
            "very short wave in its formula."
        )


def warn_of_nothing(name: str) -> None:
    """For a formula that gave zero."""
    _warn(
        f"{name} is zero wherever it was sampled. Check that it lies on the plate. "
        "Give a force on a tiny spot as a PointLoad."
    )


def _warn(message: str) -> None:
    warnings.warn(message, PlateWarning, stacklevel=3)
