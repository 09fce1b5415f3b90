"""The passage between NGSolve and NumPy."""

from typing import Any

import ngsolve as ngs
import numpy as np

from ngbiharm.algebra.arrays import Array, Matrix
from ngbiharm.algebra.threads import native_threads


def values(vector: ngs.BaseVector) -> Array:
    """A view of the vector's entries."""
    return vector.FV().NumPy()


def gridfunction(fes: ngs.FESpace, entries: Array) -> ngs.GridFunction:
    """The function of `fes` with these coefficients."""
    function = ngs.GridFunction(fes, autoupdate=False)
    values(function.vec)[:] = entries
    return function


def integrate(function: ngs.CF, mesh: ngs.Mesh, degree: int, **options: Any) -> Array:
    """The integral over the mesh.

    Like everything here it compiles its integrand, so that shared parts are evaluated once.
    Callers do not: NGSolve evaluates a compiled part of a compiled function twice.
    """
    with native_threads(mesh.ne * (degree // 2 + 1) ** 2):
        return np.array(ngs.Integrate(function.Compile(), mesh, order=degree, **options))


def assemble_vector(fes: ngs.FESpace, integrals: Any) -> Array:
    """The entries of a linear form."""
    form = ngs.LinearForm(fes)
    form += integrals.Compile()
    with native_threads(4 * fes.ndof):
        return values(form.Assemble().vec).copy()


def assemble_matrix(fes: ngs.FESpace, integrals: Any) -> Matrix:
    """The matrix of a bilinear form, without the zeros that pad NGSolve's graph."""
    form = ngs.BilinearForm(fes, check_unused=False)
    form += integrals.Compile()
    with native_threads(4 * fes.ndof):
        entries, columns, starts = form.Assemble().mat.CSR()
    matrix = Matrix(
        (np.array(entries), np.array(columns), np.array(starts, dtype=np.int32)),
        shape=(fes.ndof, fes.ndof),
    )
    matrix.eliminate_zeros()
    return matrix
