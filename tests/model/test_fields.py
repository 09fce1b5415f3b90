import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ngbiharm as nb
import symbolic
from ngbiharm.model.fields import coefficient, field, quadrature_degree

MESH = nb.rectangle(2, (-1, 1), (-1, 1))
UNARY = [
    *(
        f"{name}({{}})"
        for name in ["sin", "cos", "atan", "tanh", "abs", "sign", "erf", "asinh", "Heaviside", "-"]
    ),
    *["exp(sin({}))", "({})^3", "({})^2.0", "sqrt(1 + ({})^2)", "abs({})^1.3", "log(2 + cos({}))"],
]
BINARY = [
    "({} + {})",
    "({} * {})",
    "({} / (2 + sin({})))",
    "min({}, {})",
    "max({}, {})",
    "atan2({}, 1.5 + cos({}))",
    "({} if x < 0.1 else {})",
]
FORMULAS = st.recursive(
    st.sampled_from(["x", "y", "t", "0.7", "pi"]),
    lambda inner: (
        st.builds(str.format, st.sampled_from(UNARY), inner)
        | st.builds(str.format, st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=8,
)


@settings(max_examples=200)
@given(FORMULAS, st.sampled_from([(0.31, -0.77), (-0.63, 0.42)]))
def test_coefficient_functions_agree_with_sympy(text, point):
    expr = symbolic.formula(text)
    values = dict(
        zip((symbolic.x, symbolic.y, symbolic.t), map(sympy.Float, (*point, 0.9)), strict=True)
    )
    wanted = float(expr.subs(values))
    assume(abs(wanted) < 1e6)
    found = coefficient(field("f", text, timed=True), 0.9).Compile()(MESH(*point))
    assert found == pytest.approx(wanted, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("(x - 0.5)**2.0", 0.25),
        ("(x^2 + y^2)^0.77", 0),
        ("tanh(5000*(x - 1))", -1),
        ("exp(-5000*(x - 1)^2)", 0),
        ("2^x", 1),
    ],
)
def test_traps_of_ngsolve(text, wanted):
    from ngbiharm.meshes.topology import Topology

    topology = Topology.of(MESH)
    at_origin = (topology.corners == 0).all(axis=2)
    values = topology.sample(coefficient(field("f", text)), np.eye(3))[..., 0]
    assert values[at_origin] == pytest.approx(wanted, abs=1e-200)


def test_subexpressions_are_shared():
    report = str(coefficient(field("f", "sin(x*y)^2 + exp(sin(x*y)) + y*sin(x*y)")).Compile())
    assert report.count("'sin'") == 1


def test_a_formula_that_ngsolve_would_never_compile_is_refused():
    with pytest.raises(nb.InputError, match="too deeply nested"):
        coefficient(field("f", "tanh(1 + " * 25 + "x" + ")" * 25))


def test_quadrature_follows_the_data():
    pulse = coefficient(field("f", "exp(-100*(x^2 + y^2))"))
    coarse, fine = (quadrature_degree(pulse, nb.rectangle(n, (-1, 1), (-1, 1))) for n in (8, 128))
    assert coarse >= 16
    assert fine <= 8


def test_a_users_own_symbols():
    x = sympy.Symbol("x")
    assert coefficient(field("f", x**2))(MESH(0.5, 0)) == pytest.approx(0.25)
