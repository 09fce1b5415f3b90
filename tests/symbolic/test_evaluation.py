import math
from collections import Counter

import numpy as np
import pytest

from symbolic import InputError, evaluate, evaluator, formula
from symbolic.folding import NUMPY_OPERATIONS, fold

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Heaviside(x)", [0, 0.5, 1]),
        ("Heaviside(x, 1)", [0, 1, 1]),
        ("sign(x)", [-1, 0, 1]),
        ("x < 0", [1, 0, 0]),
        ("x <= 0", [1, 1, 0]),
        ("x > 0", [0, 0, 1]),
        ("x >= 0", [0, 1, 1]),
        ("x == 0", [0, 1, 0]),
        ("x != 0", [1, 0, 1]),
        ("not (x < 0 or x > 1)", [0, 1, 0]),
        ("floor(x)", [-2, 0, 1]),
        ("ceil(x)", [-1, 0, 2]),
        ("mod(x, 2)", [0.5, 0, 1.5]),
        ("min(x, 1, -x)", [-1.5, 0, -1.5]),
        ("max(x, 0)", [0, 0, 1.5]),
        ("exp(-1e9/abs(x))", [0, 0, 0]),
        ("x^3", [-3.375, 0, 3.375]),
        ("sqrt(x - 0.5) if x > 1 else 7", [7, 7, 1]),
        ("Piecewise((1, x > 0))", [math.nan, math.nan, 1]),
        ("max(sqrt(x), 2) + sign(sqrt(x))", [math.nan, 2, 3]),
    ],
)
def test_values_left_of_zero_at_it_and_right_of_it(text, expected):
    points = [-1.5, 0.0, 1.5]
    np.testing.assert_array_equal(evaluator(text)(points), expected)
    on_floats = [fold([formula(text)], {"x": point}, {})[0] for point in points]
    np.testing.assert_array_equal(on_floats, expected)


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("tanh", [-1e300, -800, -19, 1e-200, 1e-9, 0.5, 21, 800]),
        ("atanh", [-1 + 1e-15, 1e-200, 0.5]),
        ("acosh", [1, 1 + 1e-15, 2, 1e300]),
    ],
)
def test_lowered_functions_keep_their_relative_accuracy(name, points):
    expected = [getattr(math, name)(point) for point in points]
    np.testing.assert_allclose(evaluator(f"{name}(x)")(points), expected, rtol=1e-15)


def test_results_are_fresh_float_arrays_of_the_broadcast_shape():
    column, row = np.arange(300)[:, None], np.arange(100.0)
    values = evaluate([1, "y", "x*y + t"], x=column, y=row, t=2)
    assert values.dtype == float
    assert np.array_equal(values, np.broadcast_arrays(1, row, column * row + 2))
    assert not np.shares_memory(evaluator("x")(row), row)
    assert evaluator(3)().shape == ()
    assert evaluator("x")([]).shape == (0,)


def test_fold_computes_shared_parts_once_and_constants_itself():
    calls = Counter()

    def counted(name):
        return lambda *args: calls.update([name]) or NUMPY_OPERATIONS[name](*args)

    exprs = [formula(text) for text in ("sin(x)^5 + exp(2)", "cos(t)/sin(x)", "sqrt(2)*t")]
    operations = {name: counted(name) for name in NUMPY_OPERATIONS}
    first, _, last = fold(exprs, {"x": np.array([-1.0]), "t": 1.0}, operations)
    assert calls == {"sin": 1}
    assert first == pytest.approx(math.sin(-1) ** 5 + math.exp(2))
    assert type(last) is float


def test_fold_names_a_missing_variable():
    with pytest.raises(InputError, match="cannot depend on t"):
        fold([formula("x*t")], {"x": 1.0}, {})
