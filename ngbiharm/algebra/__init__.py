"""Factorisations, threads, and the passage between NGSolve and NumPy."""

from ngbiharm.algebra.arrays import Array, Matrix, block_diagonal, numbering, pruned, selection
from ngbiharm.algebra.native import (
    assemble_matrix,
    assemble_vector,
    gridfunction,
    integrate,
    values,
)

__all__ = [
    "Array",
    "Matrix",
    "assemble_matrix",
    "assemble_vector",
    "block_diagonal",
    "gridfunction",
    "integrate",
    "numbering",
    "pruned",
    "selection",
    "values",
]
