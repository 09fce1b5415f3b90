"""Natural frequencies and mode shapes."""

import math
from dataclasses import dataclass

import ngsolve as ngs
import numpy as np

from ngbiharm import checks
from ngbiharm.algebra import Array
from ngbiharm.analyses.setup import discretised
from ngbiharm.files.table import Table
from ngbiharm.model.plate import Plate
from ngbiharm.model.spectrum import lowest_modes
from ngbiharm.spaces.discretisation import Space


@dataclass(frozen=True, eq=False, repr=False)
class Modes:
    """`eigenvalues` ω² in ascending order, and `shapes` that are orthonormal in the mass."""

    eigenvalues: Array
    shapes: list[ngs.GridFunction]

    @property
    def frequencies(self) -> Array:
        """ω/2π, in Hz if time is in seconds."""
        return np.sqrt(self.eigenvalues) / math.tau

    def __len__(self) -> int:
        return len(self.shapes)

    def __getitem__(self, which: slice) -> "Modes":
        """Some of the modes, such as `[3:]` for all but a free plate's rigid ones."""
        checks.instance("An index of modes", which, slice, "[3:]; one shape is .shapes[i]")
        return Modes(self.eigenvalues[which], self.shapes[which])

    def table(self) -> Table:
        """One row for each mode."""
        columns = {
            "mode": np.arange(1, len(self.shapes) + 1),
            "frequency": self.frequencies,
            "eigenvalue": self.eigenvalues,
        }
        return Table(columns, {"frequency": ".7g", "eigenvalue": ".9g"})

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


def modes(plate: Plate, space: Space, count: int) -> Modes:
    """The `count` lowest undamped modes. A plate that is not held has rigid ones, with ω = 0."""
    count = checks.whole("count", count)
    with discretised(plate, space) as discrete:
        values, vectors = lowest_modes(discrete.system, count)
        return Modes(values, [discrete.gridfunction(vector) for vector in vectors])
