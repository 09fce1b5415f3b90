import numpy as np
import pytest

from symbolic import evaluate, evaluator, formula, manufacture, split, t, x, y

POINTS = np.random.default_rng(2).uniform(0, 1, (3, 200))


def assert_adds_up(expr, parts):
    expected = evaluator(expr)(*POINTS)
    total = evaluator(parts.rest)(*POINTS)
    for g, w in parts.terms:
        assert g.free_symbols <= {t}
        assert w.free_symbols <= {x, y}
        total += evaluate([g, w], *POINTS).prod(axis=0)
    np.testing.assert_allclose(total, expected, rtol=0, atol=1e-13 * np.nanmax(abs(expected)))


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("0", 0),
        ("3", 1),
        ("sin(t) + cos(t) + 1", 1),
        ("cos(2*x - y + 3*t)", 2),
        ("sin(2*pi*(x - t) + 1)*y + cos(2*pi*t)", 2),
        ("(x + t)*(y + t)", 3),
        ("(x - t)^3", 4),
        ("sin(x - t)^4", 5),
        ("x*(1 + t) + y*(2 + 2*t)", 1),
        ("x*exp(5 - t) + pi*y*exp(-t)", 1),
        ("x*sin(t) + 2*x*cos(t)", 1),
        ("exp(-1000*((x - 0.5)^2 + y^2) - 800*t)", 1),
        ("3^(x - 2*t)", 1),
        ("cosh(20*(x - t))", 2),
        ("sinh(1e-9*(x - t))", 2),
        ("abs((x - 0.5)*cos(9*t))", 1),
        ("1/((1 + x)*(1 + t))", 1),
        ("sqrt(x*exp(-t))", 1),
        ("x*t if x < 0.5 else y*t + 1", 2),
        ("x*t if t < 0.5 else y*t", 2),
        ("Piecewise((x*t, x < 0.5))", 1),
        ("Piecewise((x*t, t < 0.5))", 1),
        ("(t < 0.5)*(0.2 < x < 0.6)*sin(t)*y", 1),
        ("(x < 0.5)*sqrt(0.5 - x)*t", 1),
    ],
)
def test_what_splits(text, count):
    parts = split(text)
    assert_adds_up(text, parts)
    assert (len(parts.terms), parts.rest) == (count, 0)


@pytest.mark.parametrize(
    "text",
    [
        *["sin(x*t)", "exp(-100*(x - t)^2)", "exp(800*(x - t))", "2^(2000*(x - t))"],
        *["cosh(50*(x - t))", "(x - t)^20", "(x < t)*y", "sqrt((x - 2)*(t - 2))"],
        "*".join(f"(x - t + {n}/20)" for n in range(20)),
    ],
)
def test_what_would_be_wrong_or_inexact_stays_whole(text):
    parts = split(f"{text} + y*cos(t)")
    assert parts.terms == ((formula("cos(t)"), y),)
    assert parts.rest == formula(text)


def test_the_ranges_decide_whether_an_exponential_is_safe():
    assert split("exp(50*(x - t))", x=(0, 1)).rest == 0
    assert split("exp(x - t)", x=(1000, 1001), t=(0, 1000)).terms == ()


def test_factors_are_not_expanded():
    assert split("(1 + t)^9*(x - 1)^9 + y").terms == ((1, y), ((1 + t) ** 9, (x - 1) ** 9))


def test_terms_beyond_the_limit_go_to_the_rest():
    text = "+".join(f"sin({n}*x)*cos({n}*t)" for n in range(1, 100))
    parts = split(text)
    assert (len(parts.terms), len(parts.rest.args)) == (64, 35)
    assert_adds_up(text, parts)


@pytest.mark.parametrize(
    ("exact", "count"),
    [("exp(-t)*(x*(x-1)*y*(y-1))**2", 1), ("(sin(pi*x)*sin(pi*y))^2*cos(2*x - y + 3*t)", 2)],
)
def test_manufactured_loads_split_fully(exact, count):
    load = manufacture(exact, rigidity="1 + x", poisson=0.3, alpha=0.1, beta=0.01).load
    parts = split(load)
    assert (len(parts.terms), parts.rest) == (count, 0)
    assert_adds_up(load, parts)
