"""Values, derivatives and splits of random formulas, with SymPy's own as the reference."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational

from symbolic import derivative, evaluate, evaluator, formula, split, t, x, y

POINT = {x: 0.3719, y: -0.6143, t: 0.8291}

# Each maps all real numbers to moderate ones.
UNARY = [
    *[sympy.sin, sympy.cos, sympy.atan, sympy.tanh, sympy.asinh, sympy.erf, sympy.Abs],
    lambda a: a**2,
    lambda a: -(a**3) / 7,
    lambda a: 1 / (1 + a**2),
    lambda a: sympy.sqrt(1 + a**2),
    lambda a: (2 + sympy.sin(a)) ** 1.544483736782464,
    lambda a: sympy.log(2 + sympy.cos(a)),
    lambda a: sympy.exp(a / 5),
    lambda a: sympy.cosh(a / 5),
    lambda a: sympy.sinh(a / 5),
    lambda a: 2 ** (a / 5),
]
BINARY = [
    *[lambda a, b: a + b, lambda a, b: a - b, lambda a, b: a * b] * 2,
    lambda a, b: sympy.Piecewise((a, x < 0.5), (b, True)),
    lambda a, b: sympy.Piecewise((a, t <= 0.5), (b, True)),
    lambda a, b: sympy.Piecewise((a, (t > 0.5) & ((x > 0) | (y > 0))), (b, True)),
    lambda a, b: sympy.Piecewise((a, x < t), (b, True)),
]
LEAVES = [x, y, t, x - t, 2 * y + t, x * t, Rational(3, 7), sympy.pi / 5]

expressions = st.recursive(
    st.sampled_from(LEAVES),
    lambda inner: (
        st.builds(lambda f, a: f(a), st.sampled_from(UNARY), inner)
        | st.builds(lambda f, a, b: f(a, b), st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=6,
)


def reference(expr):
    return pytest.approx(float(expr.subs(POINT)), rel=1e-10, abs=1e-11)


@settings(max_examples=100)
@given(expressions)
def test_values_of_expressions_and_of_their_text(expr):
    values = evaluate([expr, str(expr)], *POINT.values())
    assert values[0] == reference(expr)
    assert values[1] == reference(expr)


@given(expressions, st.sampled_from([x, y, t]))
def test_first_derivatives(expr, symbol):
    assert evaluator(derivative(expr, symbol))(*POINT.values()) == reference(expr.diff(symbol))


@pytest.mark.parametrize(
    "text",
    [
        *[
            f"{name}(x*y + 0.9)"
            for name in (
                *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh"),
                *("atanh", "exp", "log", "sqrt", "erf", "log10", "cot", "sech"),
            )
        ],
        *["acosh(2 + x*y)", "atan2(y, x)", "x^y", "(x^2 + y^2)^0.772241868391232"],
        "x*(x + 1)*(x + y)*sin(x)*exp(x)*(x - 2)",
    ],
)
def test_fourth_derivatives(text):
    expr = formula(text)
    values = evaluate([expr, derivative(expr, x, y, x, x)], *POINT.values())
    assert values[0] == reference(expr)
    assert values[1] == reference(expr.diff(x, 3, y))


@settings(max_examples=200)
@given(expressions)
def test_a_split_adds_up_to_the_formula(expr):
    points = np.random.default_rng(0).uniform(-1, 1, (3, 30))
    parts = split(expr)
    total = evaluator(parts.rest)(*points)
    for g, w in parts.terms:
        assert g.free_symbols <= {t}
        assert w.free_symbols <= {x, y}
        total += evaluate([g, w], *points).prod(axis=0)
    assert total == pytest.approx(evaluator(expr)(*points), rel=1e-10, abs=1e-11)
