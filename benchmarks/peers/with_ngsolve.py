"""C0IP in plain NGSolve."""

import example1
import ngsolve as ngs
import numpy as np
from ngsolve import InnerProduct, ds, dx, grad, x, y
from ngsolve.meshes import MakeStructured2DMesh

_, stepper, n, steps = example1.arguments()
mesh = MakeStructured2DMesh(quads=False, nx=n, ny=n, flip_triangles=True)
fes = ngs.H1(mesh, order=2, dirichlet=".*", dgjumps=True)
(u, v), state = fes.TnT(), ngs.GridFunction(fes)
normal, g = ngs.specialcf.normal(2), ngs.Parameter(1)
# On this mesh an edge with the normal ν has the length 1 / (n max|νᵢ|).
sigma = 10 * n * ngs.IfPos(normal[0] ** 2 * normal[1] ** 2 - 0.1, 0.5**0.5, 1)
inside, rim = dx(skeleton=True), ds(skeleton=True)


def hessian(u):
    return u.Operator("hesse")


def slope_jump(u):
    return (grad(u) - grad(u.Other())) * normal


def consistency(u, v):
    mean = (hessian(u) + hessian(u.Other())) / 2 * normal * normal
    return mean * slope_jump(v) * inside + hessian(u) * normal * normal * (grad(v) * normal) * rim


def assembled(form):
    return ngs.BilinearForm(form).Assemble().mat


def times(matrix, vector):
    source, target = state.vec.CreateVector(), state.vec.CreateVector()
    source.FV().NumPy()[:] = vector
    target.data = matrix * source
    return target.FV().NumPy().copy()


def factorise(c):
    shifted = mass.CreateMatrix()
    shifted.AsVector().data = mass.AsVector() + c * stiffness.AsVector()
    inverse = shifted.Inverse(fes.FreeDofs(), inverse="sparsecholesky")
    return lambda right: times(inverse, right)


def force(t):
    g.Set(np.exp(-t))
    return load.Assemble().vec.FV().NumPy().copy()


def errors(t, vector):
    g.Set(np.exp(-t))
    state.vec.FV().NumPy()[:] = vector
    value, bend = ngs.Integrate(squares, mesh, order=6)
    return value, bend + vector @ times(penalty, vector)


with ngs.TaskManager():
    jumps = sigma * slope_jump(u) * slope_jump(v) * inside
    jumps += sigma * (grad(u) * normal) * (grad(v) * normal) * rim
    bending = InnerProduct(hessian(u), hessian(v)) * dx - consistency(u, v) - consistency(v, u)
    mass, penalty, stiffness = assembled(u * v * dx), assembled(jumps), assembled(bending)
    stiffness.AsVector().data += penalty.AsVector()
    load = ngs.LinearForm((g * example1.load(x, y)).Compile() * v * dx(bonus_intorder=2))
    miss = g * ngs.CF(tuple(map(tuple, example1.hessian(x, y)))).Reshape((2, 2)) - hessian(state)
    squares = ngs.CF(((g * example1.shape(x, y) - state) ** 2, InnerProduct(miss, miss))).Compile()
    form = ngs.LinearForm(example1.shape(x, y) * v * dx(bonus_intorder=2))
    w = form.Assemble().vec.FV().NumPy().copy()
    start = factorise(0)(w)
    example1.march(
        stepper, steps, start, -w, lambda u: times(stiffness, u), factorise, force, errors
    )
