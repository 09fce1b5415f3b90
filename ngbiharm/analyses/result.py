"""What a run gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import ngsolve as ngs

from ngbiharm import checks
from ngbiharm.algebra import Array
from ngbiharm.display import Summary
from ngbiharm.errors import InputError


class Errors(NamedTuple):
    """The largest errors over all steps."""

    l2: float
    energy: float


@dataclass(frozen=True, eq=False, repr=False)
class Result(Summary):
    """`result[name]` is what that observer recorded, and `u` the displacement at the last time.

    `errors` is None where the exact solution is not known.
    """

    times: Array
    signals: Mapping[str, Array]
    u: ngs.GridFunction
    errors: Errors | None
    unknowns: int
    _steps: Mapping[str, Array]

    def __getitem__(self, name: str) -> Array:
        return self.signals[self._known(name)]

    def __contains__(self, name: str) -> bool:
        return name in self.signals

    def times_of(self, name: str) -> Array:
        """The times at which that observer looked."""
        return self.times[self._steps[self._known(name)]]

    def _known(self, name: str) -> str:
        try:
            return checks.choice("signal", name, self.signals)
        except InputError as error:
            raise _UnknownSignal(*error.args) from None

    def _summary(self) -> dict[str, Any]:
        def shown(values: Array) -> str:
            if values.dtype.kind != "f" or not values.size:
                return f"{len(values)} records"
            return f"{len(values)} values from {values.min():.6g} to {values.max():.6g}"

        errors = self.errors and f"{self.errors.l2:.4e} in L², {self.errors.energy:.4e} in energy"
        return {
            "time": f"{len(self.times) - 1} steps to t = {self.times[-1]:.6g}",
            "unknowns": self.unknowns,
            "errors": errors,
            **{repr(name): shown(values) for name, values in self.signals.items()},
        }


class _UnknownSignal(InputError, KeyError):
    __str__ = InputError.__str__


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `result` holds everything up to the last finished step."""

    def __init__(self, result: Result) -> None:
        super().__init__(f"stopped at t = {result.times[-1]:.6g}; the run so far is in .result")
        self.result = result
