"""One walk that turns expressions into the values of any numerical backend."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np
from sympy import Basic

from symbolic.errors import InputError
from symbolic.graph import postorder

T = TypeVar("T")

ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}

# All that a backend has to provide, here in NumPy's terms.
NUMPY_OPERATIONS: dict[str, Callable[..., Any]] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "asinh": np.arcsinh,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "erf": np.vectorize(math.erf, otypes=[float]),
    "floor": np.floor,
    "atan2": np.arctan2,
    "pow": np.power,
    "where_positive": lambda c, a, b: np.where(c > 0, a, b),
}
_ON_FLOATS = NUMPY_OPERATIONS | ARITHMETIC

_LONGEST_PRODUCT = 2.0**53
_TANH_SATURATES = 20.0  # 1 - tanh(20) is below half an ulp


def fold(
    exprs: Sequence[Basic],
    variables: Mapping[str, T],
    operations: Mapping[str, Callable[..., Any]],
) -> list[T | float]:
    """The values of ``exprs``, with each distinct subexpression computed once.

    ``variables`` gives the value of each symbol by name. Such values support + - * / with
    each other and with floats, and ``operations`` has the keys of ``NUMPY_OPERATIONS``.
    Constant parts become Python floats, so no operation is called with floats alone.
    """
    lowering = _Lowering(variables, operations)
    with np.errstate(all="ignore"):
        for node in postorder(exprs):
            if node not in lowering.values:
                lowering.values[node] = lowering.lower(node)
    return [lowering.values[expr] for expr in exprs]


class _Lowering:
    """Writes each kind of node in the backend's operations.

    A condition becomes a value that is positive where it holds.
    """

    def __init__(
        self, variables: Mapping[str, Any], operations: Mapping[str, Callable[..., Any]]
    ) -> None:
        self.variables = variables
        self.operations = {**operations, **ARITHMETIC}
        self.values: dict[Basic, Any] = {}
        self.results: dict[tuple[str | int, ...], Any] = {}

    def apply(self, name: str, *args: Any) -> Any:
        if all(isinstance(arg, float) for arg in args):
            return float(_ON_FLOATS[name](*map(np.float64, args)))
        # Every operand stays alive in this object, so its id is not reused.
        key = (name, *(arg.hex() if isinstance(arg, float) else id(arg) for arg in args))
        if key not in self.results:
            self.results[key] = self.operations[name](*args)
        return self.results[key]

    def where(self, condition: Any, positive: Any, otherwise: Any) -> Any:
        if isinstance(condition, float):
            return positive if condition > 0 else otherwise
        return self.apply("where_positive", condition, positive, otherwise)

    def by_sign(self, value: Any, negative: Any, zero: Any, positive: Any) -> Any:
        """A three-way choice. NaN takes the middle way, where the callers pass it on."""
        return self.where(value, positive, self.where(self.negate(value), negative, zero))

    def negate(self, value: Any) -> Any:
        return self.apply("-", 0.0, value)

    def chain(self, name: str, args: Sequence[Any]) -> Any:
        """A sum or a product, with the floats combined first."""
        ordered = sorted(args, key=lambda arg: not isinstance(arg, float))
        return reduce(partial(self.apply, name), ordered)

    def power(self, base: Any, exponent: Any) -> Any:
        if not isinstance(exponent, float) or isinstance(base, float):
            return self.apply("pow", base, exponent)
        if not (2 * exponent).is_integer() or abs(exponent) > _LONGEST_PRODUCT:
            return self.apply("pow", base, exponent)
        if exponent < 0:
            return self.apply("/", 1.0, self.power(base, -exponent))
        if not exponent.is_integer():
            root = self.apply("sqrt", base)
            return self.apply("*", self.power(base, exponent - 0.5), root) if exponent > 1 else root
        if exponent < 2:
            return base if exponent else 1.0
        half = self.power(base, exponent // 2)
        square = self.apply("*", half, half)
        return self.apply("*", square, base) if exponent % 2 else square

    def extremum(self, largest: bool, a: Any, b: Any) -> Any:
        tie = self.apply("*", 0.5, self.apply("+", a, b))
        return self.by_sign(self.apply("-", a, b), b if largest else a, tie, a if largest else b)

    def compare(self, relation: str, left: Any, right: Any) -> Any:
        if relation.startswith("<"):
            left, right = right, left
        gap = self.apply("-", left, right)
        if relation in ("<", ">"):
            return gap
        if relation == "!=":
            return self.by_sign(gap, 1.0, gap, 1.0)
        return self.by_sign(gap, 0.0, self.apply("+", gap, 1.0), float(relation != "=="))

    def lower(self, node: Basic) -> Any:
        if node.is_Symbol:
            if node.name not in self.variables:
                raise InputError(f"This formula cannot depend on {node.name}. Take it out.")
            return self.variables[node.name]
        if node.is_Rational:
            return node.p / node.q
        if node.is_Number or node.is_NumberSymbol:
            return float(node)
        args = [self.values[arg] for arg in node.args]
        if node.is_Relational:
            return self.compare(node.rel_op, *args)
        return self.compound(type(node).__name__, args)

    def compound(self, name: str, args: list[Any]) -> Any:
        apply = self.apply
        match name, args:
            case "Add", _:
                return self.chain("+", args)
            case "Mul", _:
                return self.chain("*", args)
            case "Pow", [base, exponent]:
                return self.power(base, exponent)
            case "tanh", [a]:
                limit = _TANH_SATURATES
                a = self.where(apply("-", a, limit), limit, a)
                a = self.where(apply("-", -limit, a), -limit, a)
                return apply("/", apply("sinh", a), apply("cosh", a))
            case "acosh", [a]:
                roots = [apply("sqrt", apply(sign, a, 1.0)) for sign in "+-"]
                return apply("asinh", apply("*", *roots))
            case "atanh", [a]:
                roots = [apply("sqrt", apply(sign, 1.0, a)) for sign in "+-"]
                return apply("asinh", apply("/", a, apply("*", *roots)))
            case "Abs", [a]:
                return self.where(a, a, self.negate(a))
            case "sign", [a]:
                return self.by_sign(a, -1.0, a, 1.0)
            case "Heaviside", [a, at_zero]:
                return self.by_sign(a, 0.0, apply("+", a, at_zero), 1.0)
            case "ceiling", [a]:
                return self.negate(apply("floor", self.negate(a)))
            case "Min" | "Max", _:
                return reduce(partial(self.extremum, name == "Max"), args)
            case "ExprCondPair", _:
                return args
            case "Piecewise", _:
                result = math.nan
                for value, condition in reversed(args):
                    result = self.where(condition, value, result)
                return result
            case "BooleanTrue" | "BooleanFalse", _:
                return float(name == "BooleanTrue")
            case "And", _:
                return reduce(lambda a, b: self.where(a, b, 0.0), args)
            case "Or", _:
                return reduce(lambda a, b: self.where(a, 1.0, b), args)
            case "Not", [a]:
                return self.where(a, 0.0, 1.0)
        if name in NUMPY_OPERATIONS:
            return apply(name, *args)
        raise InputError(f"{name} cannot be evaluated. Pass the expression through formula().")


def constant(expr: Basic) -> float:
    """The value of an expression without variables."""
    return fold([expr], {}, {})[0]
