"""A problem's loads and initial values, as vectors of any discretisation."""

from collections.abc import Callable, Sequence

import ngsolve as ngs
import numpy as np

from ngbiharm.algebra import Array, integrate
from ngbiharm.errors import InputError
from ngbiharm.model import fields, resolution
from ngbiharm.model.conditions import require_displacement
from ngbiharm.model.fields import Field
from ngbiharm.model.loads import Load, PointLoad, Pressure, Signal, sampler
from ngbiharm.model.problem import Problem
from ngbiharm.model.system import Forcing
from ngbiharm.spaces.discretisation import Discretisation

INITIAL = ("ritz", "interpolate", "l2")


def initial_values(discrete: Discretisation, problem: Problem, initial: str) -> tuple[Array, Array]:
    """U⁰ and V⁰. The paper's start step tests v0 itself, so V⁰ is always its L² projection."""
    u, v = np.zeros((2, discrete.size))
    if not _is_zero(problem.u0):
        if initial == "ritz":
            u = _ritz(discrete, problem.u0)
        elif initial == "interpolate":
            u = discrete.interpolate(problem.u0)
        else:
            u = discrete.project(fields.coefficient(problem.u0))
    if not _is_zero(problem.v0):
        v = discrete.project(fields.coefficient(problem.v0))
    for name, piece, vector in ("u0", problem.u0, u), ("v0", problem.v0, v):
        _finite(name, vector)
        if fields.is_formula(piece) and not vector.any():
            resolution.warn_of_nothing(name)
    # With an exact solution, the errors tell of a mesh that is too coarse.
    if problem.exact is None and u.any():
        resolution.warn_if_reshaped(_distance(discrete, fields.coefficient(problem.u0), u), initial)
    return u, v


def _distance(discrete: Discretisation, function: ngs.CF, u: Array) -> float:
    """‖function - U‖ as a share of ‖function‖."""
    miss, order = function - discrete.gridfunction(u), 2 * discrete.fes.globalorder + 4
    squares = integrate(ngs.CF((miss * miss, function * function)), discrete.fes.mesh, order)
    return float(np.sqrt(squares[0] / (squares[1] or squares[0] or 1)))


def _ritz(discrete: Discretisation, u0: Field) -> Array:
    system, function = discrete.system, fields.coefficient(u0)
    if isinstance(u0, ngs.CF):
        # A function of the space, such as a mode or a static deflection, is its own projection.
        u = _finite("u0", discrete.project(function))
        if _distance(discrete, function, u) <= 1e-8:
            return u
        raise InputError(
            "The Ritz projection needs second derivatives of u0, which a CoefficientFunction "
            'does not give. Write u0 as a formula, or use initial="l2".'
        )
    _finite("u0", integrate(function, discrete.fes.mesh, 4))
    require_displacement(discrete.plate, u0)
    u = system._solve_static(discrete.ritz_load(u0))
    if len(system._rigid):
        # The form cannot see a rigid motion, so that part is projected in L².
        projected = discrete.project(function)
        u += projected - system._elastic(projected)
    return u


def forcing(discrete: Discretisation, loads: Sequence[Load], t_end: float) -> Forcing:
    """The load vector in time. Each term g(t) w(x, y) is integrated once."""
    vectors, courses, rests = [], [], []
    for load in loads:
        if isinstance(load, PointLoad):
            vectors.append(discrete.point_value(load.x, load.y, "The point load"))
            courses.append(sampler(load.force))
            continue
        terms, rest = fields.separate(load.value, discrete._topology.points, t_end)
        for g, w in terms:
            density = _on_region(discrete, load, fields.coefficient(w))
            vectors.append(_finite("The load", discrete.load(density)))
            courses.append(_product(g, load.history))
        placed = fields.is_formula(load.value) and load.region is None
        if placed and rest is None and not np.any(vectors[-len(terms) :]):
            resolution.warn_of_nothing("The load")
        if rest is not None:
            rests.append(_assembler(discrete, load, rest, t_end))
    return Forcing(
        np.reshape(vectors, (-1, discrete.size)),
        courses,
        (lambda t: np.sum([rest(t) for rest in rests], axis=0)) if rests else None,
    )


def _product(first: Signal, second: Signal) -> Callable[[Array], Array]:
    f, g = sampler(first), sampler(second)
    return lambda times: f(times) * g(times)


def _assembler(
    discrete: Discretisation, load: Pressure, rest: Field, t_end: float
) -> Callable[[float], Array]:
    time, history = ngs.Parameter(0), sampler(load.history)
    density = _on_region(discrete, load, fields.coefficient(rest, time))
    degree = fields.quadrature_degree_over(density, discrete.fes.mesh, time, t_end)
    surveys = [discrete._survey(density, degree) for _ in fields.glimpses(time, t_end)]
    resolution.warn_if_missed("load", max(found.miss if found else 0 for found in surveys))

    def assemble(t: float) -> Array:
        time.Set(t)
        return _finite(
            f"At t = {t:g} the load", history(np.array([t])) * discrete.load(density, degree)
        )

    return assemble


def _on_region(discrete: Discretisation, load: Pressure, density: ngs.CF) -> ngs.CF:
    if load.region is None:
        return density
    names = discrete.fes.mesh.GetMaterials()
    return ngs.CF([density if name == load.region else ngs.CF(0) for name in names])


def _is_zero(piece: Field) -> bool:
    return isinstance(piece, float) and piece == 0


def _finite(name: str, vector: Array) -> Array:
    if not np.isfinite(vector).all():
        raise InputError(
            f"{name} is not finite somewhere on the plate. Look for a division by zero, or a "
            "root or logarithm of a negative number."
        )
    return vector
