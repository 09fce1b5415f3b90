"""For which ωk a linear recurrence for u'' + ω²u = 0 keeps all its solutions bounded."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import sympy
from sympy import Expr, Poly, Rational, S

_ROOT, _SQUARE = sympy.symbols("zeta q")
_DIGITS = 120  # an irrational ωk is tested through a fraction this close to it


def stable_interval(rho: Sequence[Rational], sigma: Sequence[Rational]) -> sympy.Set:
    """The interval of z = ωk, next to 0, on which ρ(ζ) + z²σ(ζ) meets the root condition.

    Coefficients are in ascending order. The answer can change only at finitely many z²,
    so it is enough to test these and one point between each two.
    """
    weights = [a + _SQUARE * c for a, c in zip(rho, sigma, strict=True)]

    def is_stable(square: Expr) -> bool:
        tolerance = Fraction(0) if square.is_Rational else Fraction(1, 10 ** (_DIGITS // 2))
        values = (weight.subs(_SQUARE, _fraction(square)) for weight in weights)
        return _root_condition([Fraction(value.p, value.q) for value in values], tolerance)

    critical = _critical_squares(Poly(weights[::-1], _ROOT).as_expr())
    for low, high in pairwise([S.Zero, *critical, S.Infinity]):
        beyond = _fraction(low) + 2 if high is S.Infinity else _fraction(high)
        if not is_stable((_fraction(low) + beyond) / 2):
            return sympy.Interval.Lopen(0, sympy.sqrt(low))
        if high is not S.Infinity and not is_stable(high):
            return sympy.Interval.open(0, sympy.sqrt(high))
    return sympy.Interval.open(0, S.Infinity)


def _fraction(value: Expr) -> Rational:
    return value if value.is_Rational else Rational(value.evalf(_DIGITS))


def _critical_squares(characteristic: Expr) -> list[Expr]:
    """The z² > 0 at which roots meet, leave for infinity or cross the unit circle, ascending."""
    full = Poly(characteristic, _ROOT, _SQUARE).sqf_part()
    moving = full.quo(full.gcd(_mirror(full)))
    # A root on the circle is also one of the mirror image. The common factor of the two has
    # roots in pairs ζ and 1/ζ, which can leave the circle only by meeting.
    events = [full.resultant(full.diff(_ROOT)), moving.resultant(_mirror(moving))]
    squares = {
        root
        for event in events
        for factor, _ in Poly(event, _SQUARE).factor_list()[1]
        for root in factor.real_roots()
    }
    return sorted((root for root in squares if root > 0), key=_fraction)


def _mirror(polynomial: Poly) -> Poly:
    """ζⁿ p(1/ζ)."""
    degree = polynomial.degree(_ROOT)
    terms = {(degree - i, j): weight for (i, j), weight in polynomial.terms()}
    return Poly.from_dict(terms, _ROOT, _SQUARE)


def _root_condition(p: list[Fraction], tolerance: Fraction) -> bool:
    """Whether all roots lie in the unit disk and those on its rim are simple.

    This is the Schur-Cohn reduction. Where it ends in 0, the roots are symmetric about the
    circle, and they are simple and on it exactly if those of p' are strictly inside.
    """
    strict = False
    while len(p) > 1:
        if abs(p[-1]) <= tolerance:
            return False
        p = [weight / p[-1] for weight in p]
        reduced = [a - p[0] * b for a, b in zip(p, p[::-1], strict=True)][1:]
        if reduced[-1] > tolerance:
            p = reduced
        elif not strict and all(abs(weight) <= tolerance for weight in reduced):
            p, strict = [n * weight for n, weight in enumerate(p)][1:], True
        else:
            return False
    return True
