"""Morley's element in scikit-fem. "morley-split" separates space and time by hand."""

import example1
import numpy as np
from scipy.sparse.linalg import splu
from skfem import Basis, BilinearForm, ElementTriMorley, LinearForm, MeshTri
from skfem.helpers import dd, ddot

space, stepper, n, steps = example1.arguments()
ticks = np.linspace(0, 1, n + 1)
mesh = MeshTri.init_tensor(ticks, ticks)
basis = Basis(mesh, ElementTriMorley(), intorder=6)
free = basis.complement_dofs(basis.get_dofs())
mass = BilinearForm(lambda u, v, _: u * v).assemble(basis)[free][:, free]
stiffness = BilinearForm(lambda u, v, _: ddot(dd(u), dd(v))).assemble(basis)[free][:, free]
points = np.array(basis.global_coordinates())


def factorise(c):
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0}
    return splu((mass + c * stiffness).tocsc(), options={"SymmetricMode": True}, **options).solve


def tested(values):
    return LinearForm(lambda v, _: values * v).assemble(basis)[free]


def force(t):
    return tested(np.exp(-t) * example1.load(*points))


def errors(t, u):
    whole = np.zeros(basis.N)
    whole[free] = u
    field = basis.interpolate(whole)
    value = np.exp(-t) * example1.shape(*points) - np.array(field)
    bend = np.exp(-t) * np.array(example1.hessian(*points)) - field.hess
    return (value**2 * basis.dx).sum(), (bend**2 * basis.dx).sum()


w = tested(example1.shape(*points))
if space == "morley-split":
    f, squares = force(0), errors(0, 0 * w)
    curvature = np.array(example1.hessian(*points))
    bent = LinearForm(lambda v, _: ddot(curvature, dd(v))).assemble(basis)[free]

    def force(t):
        return np.exp(-t) * f

    def errors(t, u):
        g = np.exp(-t)
        return (
            g * g * squares[0] - 2 * g * (w @ u) + u @ (mass @ u),
            g * g * squares[1] - 2 * g * (bent @ u) + u @ (stiffness @ u),
        )


example1.march(stepper, steps, factorise(0)(w), -w, stiffness.dot, factorise, force, errors)
