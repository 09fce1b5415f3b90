"""dG and C0IP in legacy FEniCS, with MUMPS."""

import dolfin as df
import example1
import numpy as np
from dolfin import avg, dS, ds, dx, grad, inner, jump

space, stepper, n, steps = example1.arguments()
df.set_log_level(50)
df.parameters["form_compiler"].update({"quadrature_degree": 6, "cpp_optimize_flags": "-O3"})
mesh = df.UnitSquareMesh(n, n)
fes = df.FunctionSpace(mesh, "DG" if space == "dg" else "CG", 2)
u, v, state = df.TrialFunction(fes), df.TestFunction(fes), df.Function(fes)
normal, h, g = df.FacetNormal(mesh), df.FacetArea(mesh), df.Constant(1)
x, y = df.SpatialCoordinate(mesh)
fixed = [] if space == "dg" else [df.DirichletBC(fes, 0, "on_boundary")]
held = [dof for condition in fixed for dof in condition.get_boundary_values()]


def hessian(u):
    return grad(grad(u))


def penalty(u, v):
    sigma = 15 if space == "dg" else 10
    form = sigma / avg(h) * jump(grad(u), normal) * jump(grad(v), normal) * dS
    form += sigma / h * inner(grad(u), normal) * inner(grad(v), normal) * ds
    if space == "dg":
        form += 20 / avg(h) ** 3 * jump(u) * jump(v) * dS + 20 / h**3 * u * v * ds
    return form


def consistency(u, v):
    inside = inner(avg(hessian(u)) * normal("+"), jump(grad(v))) * dS
    return inside + inner(hessian(u) * normal, grad(v)) * ds


bending = inner(hessian(u), hessian(v)) * dx - consistency(u, v) - consistency(v, u) + penalty(u, v)
matrix = df.assemble(bending)
source, target = state.vector().copy(), state.vector().copy()


def stiffness(vector):
    source.set_local(vector)
    return (matrix * source).get_local()


def factorise(c):
    form = u * v * dx + df.Constant(c) * bending if c else u * v * dx
    shifted, _ = df.assemble_system(form, g * v * dx, fixed)
    solver = df.LUSolver(shifted, "mumps")
    solver.parameters["symmetric"] = True

    def solve(right):
        right = np.array(right)
        right[held] = 0
        source.set_local(right)
        solver.solve(target, source)
        return target.get_local()

    return solve


miss = g * df.as_matrix(example1.hessian(x, y)) - hessian(state)
load = df.Form(g * example1.load(x, y) * v * dx)
norms = [
    df.Form((g * example1.shape(x, y) - state) ** 2 * dx),
    df.Form(inner(miss, miss) * dx + penalty(state, state)),
]


def force(t):
    g.assign(np.exp(-t))
    return df.assemble(load).get_local()


def errors(t, vector):
    g.assign(np.exp(-t))
    state.vector().set_local(vector)
    return [df.assemble(norm) for norm in norms]


w = df.assemble(example1.shape(x, y) * v * dx).get_local()
example1.march(stepper, steps, factorise(0)(w), -w, stiffness, factorise, force, errors)
