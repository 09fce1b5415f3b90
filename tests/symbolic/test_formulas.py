import math
import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Abs, Piecewise, Rational, cos, exp, pi, sin, sqrt

from symbolic import InputError, derivative, evaluate, evaluator, formula, split, t, x, y


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2 + y**3", x**2 + y**3),
        ("-x^2", -(x**2)),
        ("2^-x", 2**-x),
        ("2^3^2", 512),
        ("x/y/t", x / y / t),
        ("1 - x - y", 1 - x - y),
        ("x**2.0", x**2),
        ("1e−3 + .5 + 2.", Rational(2501, 1000)),
        ("\ufeff−2\u00a0×\u202fπ·x²\r\n", -2 * pi * x**2),
        ("x⁻¹ + 10⁻³ + √y", 1 / x + Rational(1, 1000) + sqrt(y)),
        ("（𝑥＋1）", x + 1),
        ("e^x * E^x", exp(2 * x)),
        ("np.sin(np.pi*x) + math.cos(-t)", sin(pi * x) + cos(t)),
        ("arcsin(x) + ln(y) + ceil(t)", sympy.asin(x) + sympy.log(y) + sympy.ceiling(t)),
        ("sqrt(x^2)", Abs(x)),
        ("sin(pi) + cos(0) + max(2,3)", 4),
        ("max(x, y, 0) + Heaviside(t)", sympy.Max(x, y, 0) + sympy.Heaviside(t)),
        ("exp(-t)*(x*(x-1))**2", exp(-t) * (x * (x - 1)) ** 2),
    ],
)
def test_text_means_what_sympy_code_means(text, expected):
    assert formula(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Piecewise((1, y < 0.2), (9, True))",
        "Piecewise((1, y < 0.2), (9, y >= 0.2),)",
        "1 if y < 0.2 else 9",
        "9 if not y < 0.2 else 1",
        "where(y ≥ 0.2, 9, 1)",
        "1 + 8*(y >= 0.2)",
        "1 if -1 < y < 0.2 else 9 if y <= 1 else 0",
        "where((y > -1) & (y < 0.2), 1, 9)",
        "where(y > 0.2 | y == 0.2, 9, 1)",
        "where(y <= 0.2 and y != 0.2, 1, 9)",
        "9 - 8*(y < 0.2)*sqrt(0.15 - y)^2/(0.15 - y)",
        "1 if (y if y > 0.15 else 0) < 0.2 else 9",
    ],
)
def test_every_way_to_write_a_condition(text):
    assert evaluator(text)(y=[0.1, 0.2, 0.3]) == pytest.approx([1, 9, 9], rel=1e-15)
    assert formula(formula(text)) == formula(text)


def test_a_condition_as_a_factor_hides_what_is_undefined():
    assert evaluator("(x < 1)*sqrt(1 - x)")([0, 2]).tolist() == [1, 0]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_double_stays_the_same_double(value):
    assert evaluator(value)() == value
    assert evaluator(repr(value))() == value
    assert evaluator(sympy.Float(value) * x)(1) == value


@pytest.mark.parametrize("half", [np.float32(0.5), np.array(0.5), Fraction(1, 2), sympy.S.Half])
def test_numbers_of_any_type(half):
    assert formula(half) == Rational(1, 2)
    assert formula(np.int8(3)) == 3


def test_symbols_are_matched_by_name():
    mine, time = sympy.Symbol("x"), sympy.Symbol("t", positive=True)
    assert formula(sin(mine) * time + x) == sin(x) * t + x
    given = Piecewise((mine, (mine > 0) & (time < 1)), (sympy.tan(mine + pi / 2), True))
    assert evaluator(given)([-1, 2]) == pytest.approx([1 / math.tan(1), 2])


def test_a_steep_exponential_survives_sympys_arithmetic():
    assert evaluator(2 * y * formula("exp(-2000.5*(x - 0.5))"))(0.5, 1) == 2


@pytest.mark.parametrize(
    ("text", "message", "rest"),
    [
        ("1 + sinn(x)", "Did you mean sin?", "sinn(x)"),
        ("X + 1", "Did you mean x?", "X + 1"),
        ("2*xy", "Did you mean x*y?", "xy"),
        ("x + z", "Unknown name 'z'", "z"),
        ("1 + 2x", "operator is missing", "x"),
        ("x(1 - x)", "operator is missing", "(1 - x)"),
        ("0,5*x", "decimals with a point", ",5*x"),
        ("sin(0,5)", "decimals with a point", ",5)"),
        ("log(x + 1,5)", "decimals with a point", ",5)"),
        ("Piecewise((0,5, x < 1))", "decimals with a point", ",5, x < 1))"),
        ("sin x", "Write sin(...)", "x"),
        ("sin(x", "Expected ')'", ""),
        ("x) + 1", "never opened", ") + 1"),
        ("x + * y", "Expected a number", "* y"),
        ("|x|", "abs(a)", "|x|"),
        ("atan2(x)", "takes 2 arguments", "atan2(x)"),
        ("x = 1", "right-hand side", "= 1"),
        ("1 if x else 2", "condition is needed", "x else 2"),
        ("x/(y - y)", "Division by zero", "/(y - y)"),
        ("1/sin(pi)", "Division by zero", "/sin(pi)"),
        ("x + sqrt(-1)", "no real", "sqrt(-1)"),
        ("asin(2)", "no real", "asin(2)"),
        ("x + tan(pi/2)", "no finite value", "tan(pi/2)"),
        ("x.real", "cannot hold '.'", ".real"),
        ("open(x)", "Unknown name 'open'", "open(x)"),
    ],
)
def test_messages_point_at_the_fault(text, message, rest):
    with pytest.raises(InputError) as caught:
        formula(text)
    first, line, caret = str(caught.value).split("\n")
    assert message in first
    assert line[caret.index("^") :] == rest


@pytest.mark.parametrize(
    "text",
    [
        *["9**9**9", "9^9^9^9", "x^9^9", "(x^1000)^1000", "(2*x)^1e300", "pi^pi^pi^pi^pi"],
        *["1e999999999", "1e-999999999", "0.5^9^9", "exp(exp(exp(9)))", "1e300*1e300"],
        *["9" * 5000, "2" + "⁹" * 5000, "x+" * 50_000 + "x"],
        *["(" * 9999 + "x" + ")" * 9999, "-" * 9999 + "x", "x^" * 9999 + "x", "not " * 9999],
        "max(y, " + "mod(" * 40 + "x" + ", y)" * 40 + ")",
        *["sin(" * 9999, "Piecewise((" * 5000, "√" * 9999 + "x"],
    ],
    ids=lambda text: text[:20],
)
def test_huge_input_is_refused(text):
    with pytest.raises(InputError, match=r"limit|1e308"):
        formula(text)


@pytest.mark.parametrize(
    "layer", ["sin(1 + x*{})", "1 + x*({})", "(x if t < {} else y)", "tanh(t + x/2/sqrt(3 + {}))"]
)
def test_nesting_up_to_the_limit_works_throughout(layer):
    text = "x*t"
    for _ in range(50 // layer.count("(")):
        text = layer.format(text)
    slope = derivative(text, x)
    parts = split(slope)
    values = evaluate([slope, parts.rest, *(g * w for g, w in parts.terms)], 0.3, 0.2, 0.1)
    assert values[0] == pytest.approx(values[1:].sum())


def test_a_long_series_is_welcome():
    series = "+".join(f"sin({n}*pi*x)/{n}^3" for n in range(1, 2000, 2))
    assert evaluator(series)(0.5) == pytest.approx(math.pi**3 / 32)


@pytest.mark.parametrize(
    "value",
    [
        *[True, np.True_, math.nan, math.inf, 1j, None, [1], np.ones(2), b"x", " ", 10**400],
        *[sympy.Symbol("a"), sympy.Function("sin")(x), sympy.gamma(x), sympy.I * x, x / 0],
        *[sympy.oo, sympy.Pow(9, 9**9, evaluate=False), sympy.Derivative(x, x), x**5000],
        *[sympy.ImmutableMatrix([x]), sympy.Tuple(x), sympy.Sum(x, (y, 0, 1)), sympy.S.Reals],
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_is_no_formula_is_refused(value):
    with pytest.raises(InputError):
        formula(value)


def test_a_deep_sympy_expression_is_refused():
    deep = x
    for _ in range(3000):
        deep = sin(deep, evaluate=False)
    with pytest.raises(InputError, match="nested too deeply"):
        formula(deep)


WORDS = ["x", "t", "0", "2", "0.5", "1e300", "pi", "sin(", "max(", "where(", "log(", "True", "²"]
SIGNS = [*"+-*/^(),<&", ")", "==", "if", "else", "not", "Piecewise((", "Heaviside(", "atan2("]


@settings(max_examples=500)
@given(st.lists(st.sampled_from(WORDS + SIGNS), max_size=8).map(" ".join) | st.text(max_size=8))
def test_any_text_gives_a_formula_or_an_input_error(text):
    try:
        expr = formula(text)
    except InputError:
        return
    assert formula(expr) == expr
    assert evaluator(derivative(expr, x))([1, 2]).shape == (2,)


def test_formulas_and_evaluators_can_be_pickled():
    expr = formula("max(x, y)^1.234 * Heaviside(t) if 0 < x < 1 else abs(y)")
    assert pickle.loads(pickle.dumps(evaluator(expr)))(0.5, 1, 1) == 1
    assert evaluator(pickle.loads(pickle.dumps(expr)))([0.5, 2], -3, 1) == pytest.approx(
        [0.5**1.234, 3]
    )


def test_the_package_stands_without_ngsolve():
    script = (
        "import sys, symbolic; symbolic.split(symbolic.manufacture('exp(-t)*sin(x)').load);"
        "assert not {'ngsolve', 'ngbiharm', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
