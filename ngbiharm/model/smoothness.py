"""Tests of a formula for jumps and kinks. Each gives the first fault in words, or ""."""

import numpy as np

import symbolic
from ngbiharm.model import fields, seams
from ngbiharm.model.candidate import Candidate, edge_forces, norm
from ngbiharm.model.fields import Field


def kink(u: Candidate) -> str:
    """u and ∇u are continuous."""
    if not _has_seams(u.formula):
        return ""
    for t in u.times:
        found = seams.across_switches(u.topology, [u.formula], t)
        for pairs in found + seams.across_tips(u.topology, u.formula, t):
            for order, what in enumerate(("a jump", "a kink")):
                one, other = (u.derivatives(order, p, np.array([t])) for p in pairs.points)
                if (wrong := norm(one - other)[0] > 1e-4 * u.scales[order]).any():
                    return f"has {what} at {u.place(pairs.points[0, wrong][0])}"
    return ""


def interface_fault(u: Candidate) -> str:
    """The bending moment and the shear force balance across every line of change."""
    pieces = [u.formula, *(piece for both in u.coefficients.values() for piece in both)]
    layered = len(set(u.coefficients.values())) > 1
    if not (layered or any(map(_has_seams, pieces))):
        return ""
    for time, t in enumerate(u.times):
        found = seams.across_switches(u.topology, pieces, t)
        for pairs in found + [seams.across_regions(u.topology)] * layered:
            one, other = (
                edge_forces(*u.forces(points, triangles), pairs.normals)
                for points, triangles in zip(pairs.points, pairs.triangles, strict=True)
            )
            for i, scale, what in (0, 0, "bending moment"), (3, 1, "shear force"):
                wrong = abs(one[i] - other[i])[time] > 1e-4 * u.force_scales[scale]
                if wrong.any():
                    return f"has a jump in the {what} at {u.place(pairs.points[0, wrong][0])}"
    return ""


def jolt(u: Candidate, t_end: float) -> str:
    """u and its velocity are continuous in time."""
    from symbolic.calculus import switches

    grid = np.linspace(1e-6 * t_end, (1 - 1e-6) * t_end, 1001)[:, None]
    exprs, (x, y) = (
        [u.formula, symbolic.derivative(u.formula, "t")],
        u.inside[0][:: 1 + len(u.inside[0]) // 200].T,
    )
    for switch in (s for s in switches(u.formula) if fields.variables(s) == {"t"}):
        value = symbolic.evaluator(switch)
        _, times = seams.sign_changes(lambda t: value(t=t[:, 0]), grid[:-1], grid[1:])  # noqa: B023
        before, after = (symbolic.evaluate(exprs, x, y, times + s * t_end) for s in (-1e-11, 1e-11))
        scales = np.nanmax(abs(symbolic.evaluate(exprs, x, y, grid)), axis=(1, 2), keepdims=True)
        if (wrong := (abs(after - before) > 1e-4 * scales).any(axis=(0, 2))).any():
            return f"or its velocity jumps at t = {times[wrong][0, 0]:.6g}"
    return ""


def _has_seams(piece: Field) -> bool:
    from symbolic.calculus import roots, switches

    return fields.is_formula(piece) and bool(switches(piece) or roots(piece))
