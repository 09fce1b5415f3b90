import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Interval, Rational, oo, sqrt

from symbolic import LEAPFROG, NEWMARK, NUMEROV, START, InputError, Stencil

s, k = sympy.symbols("s k", real=True)

BACKWARD = Stencil({-2: 1, -1: -2, 0: 1})
HOUBOLT = Stencil({-3: -1, -2: 4, -1: -5, 0: 2})
FIVE_POINT = Stencil([-1, 16, -30, 16, -1], [12])
STORMER = Stencil([1, -2, 1], {0: "13/12", -1: "-2/12", -2: "1/12"})
LAMBERT_WATSON = Stencil([1, -2, 2, -2, 1], [0, "7/6", "-1/3", "7/6", 0])


@pytest.mark.parametrize(
    ("stencil", "order", "constant", "interval"),
    [
        (LEAPFROG, 2, Rational(1, 12), Interval.open(0, 2)),
        (NEWMARK, 2, Rational(-1, 6), Interval.open(0, oo)),
        (NUMEROV, 4, Rational(-1, 240), Interval.open(0, sqrt(6))),
        (BACKWARD, 1, -1, Interval.open(0, oo)),
        (HOUBOLT, 2, Rational(-11, 12), Interval.open(0, oo)),
        (FIVE_POINT, 4, Rational(-1, 90), sympy.EmptySet),
        (STORMER, 3, Rational(1, 12), Interval.Lopen(0, sqrt(3))),
        (Stencil({0: 1, 1: -2, 2: 1}), 1, 1, sympy.EmptySet),
    ],
)
def test_order_error_constant_and_stability(stencil, order, constant, interval):
    assert (stencil.order, stencil.error_constant) == (order, constant)
    assert stencil.stability_interval == interval


def test_the_kernels_of_the_paper():
    newmark = (k - abs(s)) * (2 * (1 - abs(s) / k) ** 2 - 3) / 12
    assert sympy.expand(LEAPFROG.kernel(s, k) - (k - abs(s)) ** 3 / (6 * k**2)) == 0
    assert sympy.expand(NEWMARK.kernel(s, k) - newmark) == 0
    assert sympy.expand(START.kernel(s, k)) == sympy.expand((k - s) ** 2 / k**2 - Rational(1, 2))
    constants = [stencil.kernel_constant() for stencil in (LEAPFROG, NEWMARK, START)]
    assert constants == [Rational(1, 126), Rational(41, 2520), Rational(7, 60)]
    assert (START.order, START.error_constant) == (1, Rational(-1, 6))


@pytest.mark.parametrize("stencil", [LEAPFROG, NUMEROV, START, HOUBOLT, FIVE_POINT])
def test_each_kernel_integrates_to_the_residual(stencil):
    step, (first, last) = 0.5, map(int, stencil.support)
    u = np.exp(step * np.arange(first, last + 1))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    points = step * (np.arange(first, last)[:, None] + (nodes + 1) / 2)
    for n in range(3, stencil.order + 3):
        formula = stencil.kernel(s, step, derivative=n)
        kernel = np.vectorize(lambda point, f=formula: float(f.subs(s, point)))(points)
        integral, square = (
            np.sum(f * weights) * step / 2 for f in (kernel * np.exp(points), kernel**2)
        )
        assert stencil.residual(u, u, step, u_t=u) == pytest.approx([integral], rel=1e-10)
        assert square == pytest.approx(stencil.kernel_constant(derivative=n) * step ** (2 * n - 5))


@given(st.fractions(-1, 1, max_denominator=50))
def test_the_newmark_family_has_its_known_limit(beta):
    stencil = Stencil([1, -2, 1], [beta, 1 - 2 * beta, beta])
    limit = 2 / sqrt(1 - 4 * Rational(beta)) if beta < 0.25 else oo
    assert sympy.simplify(stencil.stability_interval.sup) == sympy.simplify(limit)


@given(*[st.fractions(-1, 1, max_denominator=8)] * 4)
def test_stability_agrees_with_numerical_roots(spurious, a, b, c):
    rho = np.convolve([1, -2, 1], [1, -spurious * 9 / 10])
    sigma = np.array([a, 1 - a - b - c, b, c]) * (1 - spurious * 9 / 10)
    interval = Stencil(rho[::-1], sigma[::-1]).stability_interval

    def growth(z):
        return abs(np.roots((rho + z**2 * sigma).astype(float))).max()

    limit = 0 if interval.is_empty else float(interval.sup)
    if limit:
        assert max(map(growth, np.linspace(0.02, 0.99, 30) * min(limit, 50))) < 1 + 1e-9
    if limit < np.inf:
        assert growth(1.001 * limit or 0.05) > 1


def test_a_symmetric_method_with_five_levels():
    assert LAMBERT_WATSON.order == 4
    limit = float(LAMBERT_WATSON.stability_interval.sup)
    rho, sigma = np.array([1, -2, 2, -2, 1]), np.array([0, 7, -2, 7, 0]) / 6
    below, above = (abs(np.roots(rho + (f * limit) ** 2 * sigma)).max() for f in (0.999, 1.001))
    assert below < 1 + 1e-9 < 1.01 < above


def test_ways_to_state_a_stencil_agree():
    for stencil in (
        Stencil([12, -24, 12], [1, 10, 1]),
        Stencil(np.array([1, -2, 1]), np.array([1, 10, 1]) / 12),
        Stencil({-1: 1, 0: -2, 1: 1}, [1 / 12, 1 - 2 / 12, 1 / 12]),
    ):
        assert stencil.kernel() == NUMEROV.kernel()
    assert Stencil([], u_t=[-1, 1]).error_constant == Rational(1, 24)


def test_the_residual_vanishes_on_the_schemes_own_solution():
    omega, step = 3.0, 0.1
    u = np.cos(2 * np.arctan(omega * step / 2) * np.arange(20))
    assert NEWMARK.residual(u, -(omega**2) * u, step) == pytest.approx(np.zeros(18), abs=1e-12)
    assert abs(LEAPFROG.residual(u, -(omega**2) * u, step)).max() > 0.1


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Stencil([1, -2, 2]), "not consistent"),
        (lambda: Stencil([2, -4, 2]), "not consistent"),
        (lambda: Stencil([]), "not consistent"),
        (lambda: Stencil([1, -2, 1], [1, -1]), "sum to 0"),
        (lambda: Stencil([1, "x", 1]), "must be fractions"),
        (lambda: Stencil("1, -2, 1"), "as a list"),
        (lambda: Stencil([1] * 99), "too many levels"),
        (lambda: START.stability_interval, "Only a recurrence"),
        (lambda: START.residual([0, 1], [0, 1], 0.1), "u_t="),
        (lambda: LEAPFROG.residual([0, 1], [0, 1], 0.1), "3 steps or more"),
        (lambda: LEAPFROG.kernel(derivative=5), "from 3 to 4"),
        (lambda: LEAPFROG.kernel("s"), "not strings"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_display():
    assert "(k - |s|)^3/(6*k^2)" in repr(LEAPFROG)
    assert "0 < ωk < 2" in repr(LEAPFROG)
    assert r"\frac{41}{2520} k^{3}" in NEWMARK._repr_latex_()
    assert "stable" not in repr(START) + START._repr_latex_()
