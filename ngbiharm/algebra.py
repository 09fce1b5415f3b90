"""Factorisations, threads, and the passage between NGSolve and NumPy."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import ngsolve as ngs
import numpy as np
import pyngcore
import scipy.sparse as sp
from scipy.sparse import csr_array as Matrix
from threadpoolctl import threadpool_limits

Array = np.ndarray
Solver = Callable[[Array], Array]

# Below this many unknowns, waking a second thread costs more than it saves.
THREADED_SIZE = 8000
ROUND_OFF = 1e-14


@contextmanager
def threads(size: int) -> Iterator[None]:
    """Give the cores to NGSolve for a job of `size` unknowns, and keep BLAS from taking them.

    NGSolve's own settings rule: `SetNumThreads`, or NGS_NUM_THREADS in the environment.
    """
    threaded = size >= THREADED_SIZE and os.environ.get("NGS_NUM_THREADS") != "1"
    with threadpool_limits(limits=1), ngs.TaskManager() if threaded else nullcontext():
        yield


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
    return np.array(ngs.Integrate(function.Compile(), mesh, order=degree, **options))


def assemble_vector(fes: ngs.FESpace, integrals: Any) -> Array:
    """The entries of a linear form."""
    form = ngs.LinearForm(fes)
    form += integrals.Compile()
    return values(form.Assemble().vec).copy()


def assemble_matrix(fes: ngs.FESpace, integrals: Any) -> Matrix:
    """The matrix of a bilinear form, without the zeros that pad NGSolve's graph."""
    form = ngs.BilinearForm(fes, check_unused=False)
    form += integrals.Compile()
    entries, columns, starts = form.Assemble().mat.CSR()
    matrix = Matrix(
        (np.array(entries), np.array(columns), np.array(starts, dtype=np.int32)),
        shape=(fes.ndof, fes.ndof),
    )
    matrix.eliminate_zeros()
    return matrix


def apply_form(fes: ngs.FESpace, integrals: Any, entries: Array) -> Array:
    """A bilinear form times a vector, by quadrature and with no matrix."""
    form = ngs.BilinearForm(fes, nonassemble=True)
    form += integrals.Compile()
    source, target = gridfunction(fes, entries), ngs.GridFunction(fes, autoupdate=False)
    form.Apply(source.vec, target.vec)
    return values(target.vec).copy()


def pruned(matrix: Matrix) -> Matrix:
    """A symmetric matrix less the entries that are round-off of zero."""
    matrix = Matrix(matrix)
    scale = np.sqrt(ROUND_OFF * abs(matrix.diagonal()))
    floor = np.repeat(scale, np.diff(matrix.indptr)) * scale[matrix.indices]
    matrix.data[abs(matrix.data) < floor] = 0
    matrix.eliminate_zeros()
    return matrix


def block_diagonal(blocks: Array) -> Matrix:
    """The sparse matrix with `blocks[i]` on its diagonal."""
    count, height, width = blocks.shape
    index = np.arange(count + 1, dtype=np.int32)
    return sp.bsr_array((blocks, index[:-1], index), shape=(count * height, count * width)).tocsr()


def selection(columns: Array, width: int) -> Matrix:
    """The matrix that gathers `vector[columns]`, with zero where a column is -1."""
    rows = np.flatnonzero(columns >= 0).astype(np.int32)
    where = (rows, columns[rows].astype(np.int32))
    return Matrix((np.ones(len(rows)), where), shape=(len(columns), width))


def numbering(kept: Array) -> Array:
    """0, 1, 2, ... where `kept` is true, and -1 elsewhere."""
    return np.where(kept, np.cumsum(kept) - 1, -1)


def factorise(matrix: Matrix) -> Solver:
    """The solver of a real symmetric matrix, by LDLᵀ without pivoting."""
    diagonal = matrix.diagonal()
    if matrix.nnz == np.count_nonzero(diagonal):
        reciprocal = 1 / diagonal
        return lambda right: reciprocal * right

    # NGSolve takes tiny pivots for zero, so the units must not reach it.
    scale = 1 / abs(diagonal).max()
    lower = sp.tril(matrix, format="coo")
    rows, columns = (_native(pyngcore.Array_I_S, index) for index in lower.coords)
    entries = _native(pyngcore.Array_D_S, scale * lower.data)
    native = ngs.la.SparseMatrixd.CreateFromCOO(rows, columns, entries, *matrix.shape)
    inverse = native.Inverse(inverse="sparsecholesky")
    source, target = native.CreateColVector(), native.CreateColVector()
    source_view, target_view = values(source), values(target)

    def solve(right: Array) -> Array:
        source_view[:] = right
        inverse.Mult(source, target)
        return scale * target_view

    return solve


def _native(kind: Any, entries: Array) -> Any:
    array = kind(len(entries))
    array.NumPy()[:] = entries
    return array


def factorise_general(matrix: Matrix) -> Solver:
    """The solver of a symmetric matrix that is complex or needs pivoting."""
    from scipy.sparse.linalg import splu

    # With balanced rows, few pivots leave the diagonal and the ordering holds.
    scale = 1 / np.sqrt(abs(matrix).max(axis=1).toarray().ravel())
    factors = splu(
        sp.csc_array(sp.diags_array(scale) @ matrix @ sp.diags_array(scale)),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=1e-4,
        options={"SymmetricMode": True},
    )
    return lambda right: scale * factors.solve(scale * right)


def conjugate_gradients(
    matrix: Matrix, right: Array, precondition: Solver, tolerance: float, most: int
) -> Array | None:
    """Solve with a positive definite matrix. None if `most` iterations do not do it.

    Unlike SciPy's, it also gives None as soon as the matrix or the preconditioner shows a
    direction that is not positive, which is what the test of a penalty relies on.
    """
    solution, residual = np.zeros_like(right), right.copy()
    goal = tolerance * np.linalg.norm(right)
    direction, previous = np.zeros_like(right), 1.0
    for _ in range(most):
        if np.linalg.norm(residual) <= goal:
            return solution
        preconditioned = precondition(residual)
        product = residual @ preconditioned
        direction = preconditioned + product / previous * direction
        image = matrix @ direction
        curvature = direction @ image
        if not (product > 0 and curvature > 0):
            return None
        solution += product / curvature * direction
        residual -= product / curvature * image
        previous = product
    return None
