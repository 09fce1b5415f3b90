"""What ngbiharm raises and warns with."""

from symbolic.errors import InputError

__all__ = ["InputError", "PlateWarning", "StabilityError"]


class StabilityError(InputError):
    """The chosen penalty or time step would make the solution grow without bound."""


class PlateWarning(UserWarning):
    """The work goes on, but the result is not quite what the input says."""
