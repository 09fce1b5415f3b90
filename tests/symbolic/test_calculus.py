import numpy as np
import pytest
import sympy

from symbolic import (
    InputError,
    bending_moment,
    derivative,
    evaluate,
    evaluator,
    formula,
    manufacture,
    t,
    x,
    y,
)
from symbolic.calculus import roots, switches
from symbolic.graph import postorder

POINTS = np.random.default_rng(1).uniform(0.1, 0.9, (3, 20))


def assert_same(left, right):
    np.testing.assert_allclose(*evaluate([left, right], *POINTS), rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "fourth"),
    [
        ("abs(x - 0.5)^5", "120*abs(x - 0.5)"),
        ("sign(x - 0.5)*x^4", "24*sign(x - 0.5)"),
        ("Heaviside(x - y)*sin(x)", "(x > y)*sin(x)"),
        ("floor(3*x)*x^4 + ceil(x)", "24*floor(3*x)"),
        ("max(x^4, y^4, 0.1)", "24*(x > y and x^4 > 0.1)"),
        ("min(x^4, y^4)", "24*(x < y)"),
        ("x^5 if x < y else exp(x)", "120*x if x < y else exp(x)"),
        ("max(x - 0.5, 0)^1.5", "(x > 0.5)*9/16*(x - 0.5)^-2.5"),
    ],
)
def test_derivatives_hold_almost_everywhere(text, fourth):
    assert_same(derivative(text, x, x, x, x), fourth)


def test_derivatives_are_taken_by_variables_only():
    assert derivative("x*y", "x", sympy.Symbol("y")) == 1
    with pytest.raises(InputError, match="repeat a symbol"):
        derivative("x", x, 2)


def test_switches_and_roots():
    expr = formula("abs(x - 1) + max(x, y) + floor(t) + atan2(y, x) + (x < 2)*log(1 + y)")
    assert {frozenset([s, -s]) for s in switches(expr)} == {
        frozenset([s, -s]) for s in (x - 1, x - y, sympy.sin(sympy.pi * t), y, x - 2)
    }
    assert set(roots(expr + formula("sqrt(2)*hypot(x, y)/x^3"))) == {1 + y, x**2 + y**2}
    assert switches("sin(x)") == roots("sin(x)^2") == []


def test_bending_moment():
    moments = bending_moment("x^2 + 3*x*y + 5*y^2", rigidity=2, poisson=0.25)
    assert moments == (9, sympy.Rational(9, 2), 21)


def test_the_load_with_variable_coefficients_and_damping():
    u = sympy.sin(x + 2 * t) * sympy.exp(x * y)
    rigidity, mass, poisson, alpha, beta = 1 + x**2 * y, 2 + y, x * y / 3, 3, sympy.Rational(1, 7)
    hessian = sympy.hessian(u + beta * u.diff(t), (x, y))
    moment = rigidity * ((1 - poisson) * hessian + poisson * hessian.trace() * sympy.eye(2))
    load = mass * (u.diff(t, 2) + alpha * u.diff(t)) + sum(
        moment[i, j].diff(a, b) for i, a in enumerate((x, y)) for j, b in enumerate((x, y))
    )
    data = manufacture(u, rigidity=rigidity, mass=mass, poisson=poisson, alpha=alpha, beta=beta)
    assert_same(data.load, load)
    assert_same(data.u0, "sin(x)*exp(x*y)")
    assert_same(data.v0, "2*cos(x)*exp(x*y)")


def test_the_corner_singularity_is_biharmonic_and_its_load_stays_small():
    z, angle = 0.544483736782464, "mod(atan2(y, x), 2*pi)"
    corner = f"hypot(x, y)^(1 + {z})*(sin(({z} - 1)*{angle}) - 3*cos(({z} + 1)*{angle}))"
    load = evaluator(manufacture(corner, poisson=0.3).load)
    assert load([0.5, -0.4, -0.3], [0.2, 0.7, -0.6]) == pytest.approx(0, abs=1e-12)
    full = manufacture(f"cos(t)*(x^2 - 1)^2*(y^2 - 1)^2*{corner}").load
    assert len(list(postorder([full]))) < 2000


@pytest.mark.parametrize(
    ("exact", "u0", "v0"),
    [
        ("x*t^2.5", 0, 0),
        ("x*sin(t) if t > 0 else 0", 0, x),
        ("x*Heaviside(t)*(1 + t)", x, x),
        ("x*abs(t)", 0, x),
        ("x*exp(-1/t) if t > 1 else y", y, 0),
    ],
)
def test_initial_values_are_those_just_after_the_start(exact, u0, v0):
    data = manufacture(exact)
    assert (data.u0, data.v0) == (u0, v0)


def test_refusals():
    with pytest.raises(InputError, match="no velocity at t = 0"):
        manufacture("x*sqrt(t)")
    with pytest.raises(InputError, match="mass cannot depend on t"):
        manufacture("x", mass="1 + t")
