"""The six functions from which the companion operator builds its correction.

The Hsieh-Clough-Tocher space holds the C¹ functions that are cubic on the three thirds of a
triangle. For corners i ≠ j, ψᵢⱼ is the one with slope 1 at corner i towards corner j, whose
other corner slopes, corner values and edge means of the gradient vanish, plus (λ₀λ₁λ₂)² times
the quadratic that makes it orthogonal to P2. All of this is kept by affine maps, so one
reference triangle serves every mesh.

A polynomial is an array c with c[i, j] for λ₀ⁱλ₁ʲ. Third s lies along side s.
"""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from ngbiharm.algebra import Array
from ngbiharm.meshes.locate import reference_rule
from ngbiharm.meshes.triangles import SIDES

CORNERS = np.eye(3)
CENTRE = np.full(3, 1 / 3)
THIRDS = np.array([[CENTRE, *CORNERS[side]] for side in SIDES])
PAIRS = np.array([(i, j) for i in range(3) for j in SIDES[i]])
_SIZE = 9


def evaluate(polynomials: Array, points: Array, by: tuple[int, int] = (0, 0)) -> Array:
    """Values, or derivatives `by` λ₀ and λ₁, by point and polynomial."""
    derived = polynomial.polyder(polynomial.polyder(polynomials, by[0], axis=1), by[1], axis=2)
    return polynomial.polyval2d(points[:, 0], points[:, 1], np.moveaxis(derived, 0, -1)).T


def split_rule(degree: int) -> tuple[Array, Array]:
    """Points by third, and the weights of each third's points, with a total of 1."""
    points, weights = reference_rule(degree)
    return points @ THIRDS, weights / 3


def _monomials(degree: int) -> Array:
    chosen = np.add.outer(np.arange(_SIZE), np.arange(_SIZE)) <= degree
    return np.eye(_SIZE**2)[chosen.ravel()].reshape(-1, _SIZE, _SIZE)


def _cubics() -> Array:
    """The HCT parts of the ψ, by third."""
    cubics = _monomials(3)

    def on(third: int, points: Array, direction: Array | None = None) -> Array:
        rows = np.zeros((len(points), 3, len(cubics)))
        if direction is None:
            rows[:, third] = evaluate(cubics, points)
        else:
            rows[:, third] = direction[0] * evaluate(cubics, points, (1, 0))
            rows[:, third] += direction[1] * evaluate(cubics, points, (0, 1))
        return rows.reshape(len(points), -1)

    slopes = [on(SIDES[i, 0], CORNERS[[i]], CORNERS[j] - CORNERS[i]) for i, j in PAIRS]
    zeros = []
    for i, (j, k) in enumerate(SIDES):
        seam = np.linspace(CENTRE, CORNERS[i], 4)
        zeros += [on(j, seam, d) - on(k, seam, d) for d in (None, CORNERS[0], CORNERS[1])]
        side = np.linspace(CORNERS[j], CORNERS[k], 3)
        simpson = np.array([[1, 4, 1]]) / 6
        zeros += [on(j, CORNERS[[i]]), simpson @ on(i, side, CORNERS[i] - side[1])]
    solution = np.linalg.pinv(np.vstack(slopes + zeros))[:, : len(PAIRS)]
    return np.einsum("tmf,mij->tfij", solution.reshape(3, len(cubics), -1), cubics)


@cache
def corrections() -> Array:
    """The ψᵢⱼ, by third and by row of `PAIRS`."""
    quadratics = _monomials(2)
    bubbles = quadratics
    for _ in range(2):
        both = np.roll(bubbles, (1, 1), axis=(1, 2))
        bubbles = both - np.roll(both, 1, axis=1) - np.roll(both, 1, axis=2)

    points, weights = split_rule(10)

    def moments(thirds: Array | list[Array]) -> Array:
        return sum(  # type: ignore[return-value]
            evaluate(quadratics, where).T * weights @ evaluate(functions, where)
            for functions, where in zip(thirds, points, strict=True)
        )

    cubics = _cubics()
    amounts = np.linalg.solve(moments([bubbles] * 3), moments(cubics))
    return cubics - np.einsum("bf,bij->fij", amounts, bubbles)
