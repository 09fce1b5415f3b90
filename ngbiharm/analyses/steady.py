"""The response to a constant or a harmonic load."""

import math
from collections.abc import Mapping
from typing import Any

import ngsolve as ngs
import numpy as np
from numpy.typing import ArrayLike

from ngbiharm import checks
from ngbiharm.algebra import Array
from ngbiharm.analyses.setup import discretised, observers
from ngbiharm.errors import InputError
from ngbiharm.model.loads import Load, is_steady, loads
from ngbiharm.model.plate import Plate
from ngbiharm.model.problem import require_plate
from ngbiharm.model.round_off import warn_of_round_off
from ngbiharm.observers.sensors import QUANTITIES, Sensor
from ngbiharm.progress import progress_bar
from ngbiharm.spaces.discretisation import Discretisation, Space
from ngbiharm.spaces.projections import forcing

MOST_FREQUENCIES = 10**6


def static(plate: Plate, space: Space, load: Any) -> ngs.GridFunction:
    """The deflection under a load that does not change in time."""
    steady = _steady_loads(plate, load)
    _require_held(plate)
    with discretised(plate, space) as discrete:
        right = _vector(discrete, steady)
        u = discrete.system._solve_static(right)
        warn_of_round_off(discrete.system, u, u @ right)
        return discrete.gridfunction(u)


def harmonic(
    plate: Plate,
    space: Space,
    load: Any,
    frequencies: ArrayLike,
    observe: Mapping[str, Sensor],
    *,
    progress: bool | None = None,
) -> dict[str, Array]:
    """The steady response to load·cos(2πft), for each of the `frequencies` f.

    Each probe or sensor gives complex amplitudes z: its signal is Re(z·exp(2πift)). After Ctrl-C,
    the `KeyboardInterrupt` has those so far as its `amplitudes`.
    """
    steady, sensors = _steady_loads(plate, load), observers(observe)
    if not sensors or not all(isinstance(sensor, Sensor) for sensor in sensors.values()):
        raise InputError("harmonic needs at least one observer, each a Probe or a BoxSensor.")
    rates = 1j * math.tau * _frequencies(frequencies)
    if not rates.all():
        _require_held(plate, " Or leave the frequency 0 out.")
    with discretised(plate, space) as discrete:
        right = _vector(discrete, steady).astype(complex)
        functionals = np.array([observe[name]._functional(discrete) for name in sensors])
        powers = np.array([QUANTITIES.index(observe[name].quantity) for name in sensors])
        rows: list[Array] = []
        system, warned = discrete.system, False
        try:
            with progress_bar(len(rates), show=progress, unit="frequency") as counter:
                for rate in rates:
                    u = system._solve_harmonic(rate, right)
                    cause = f"If {rate.imag / math.tau:.6g} Hz is a resonance, add damping."
                    warned = warned or warn_of_round_off(
                        system, system._elastic(u), np.dot(abs(u), abs(right)), cause
                    )
                    rows.append(functionals @ u * rate**powers)
                    counter.update()
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["amplitudes"] = dict(zip(sensors, np.transpose(rows), strict=False))
            raise
    return dict(zip(sensors, np.transpose(rows), strict=True))


def _frequencies(given: ArrayLike) -> Array:
    if not 1 <= np.size(given) <= MOST_FREQUENCIES:
        raise InputError(f"Give from 1 to {MOST_FREQUENCIES:,} frequencies.")
    values = np.array([checks.number("A frequency", f) for f in np.ravel(given).tolist()])
    if values.min() < 0:
        raise InputError(f"A frequency cannot be negative, but one is {values.min():g}.")
    return values


def _steady_loads(plate: Plate, load: Any) -> tuple[Load, ...]:
    require_plate(plate)
    found = loads(load, plate._topology().region_names)
    if not all(map(is_steady, found)):
        raise InputError("This load varies in time. Give its amplitude alone, or use solve.")
    return found


def _require_held(plate: Plate, other_cure: str = "") -> None:
    if count := len(plate._supports().rigid_motions):
        raise InputError(
            f"The plate is not held: it can move without bending in {count} "
            f"{'way' if count == 1 else 'ways'}, so it has no static deflection. "
            "Clamp an edge, or support it at three points that are not in line." + other_cure
        )


def _vector(discrete: Discretisation, steady: tuple[Load, ...]) -> Array:
    return next(forcing(discrete, steady, 0)(np.zeros(1)))
