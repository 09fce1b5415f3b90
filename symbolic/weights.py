"""The weights of a stencil as users state them, turned into exact fractions."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

from sympy import Rational, S

from symbolic.errors import InputError
from symbolic.formulas import Formula, formula

Weights: TypeAlias = Mapping[Any, Formula | Fraction] | Iterable[Formula | Fraction]

_SIMPLE = 10**6
_ROUND_OFF = Rational(1, 10**15)


def by_offset(name: str, weights: Weights) -> dict[Rational, Rational]:
    """The weights that are not zero, by ascending offset. A list is centred on offset 0."""
    if isinstance(weights, str) or not isinstance(weights, Iterable):
        raise InputError(
            f"Give the weights of {name} as a list such as [1, -2, 1], or as {{offset: weight}}."
        )
    if not isinstance(weights, Mapping):
        listed = list(weights)
        weights = {Rational(2 * i + 1 - len(listed), 2): w for i, w in enumerate(listed)}
    table: dict[Rational, Rational] = {}
    for key, weight in weights.items():
        offset = _fraction(name, key)
        table[offset] = table.get(offset, S.Zero) + _fraction(name, weight)
    return {offset: table[offset] for offset in sorted(table) if table[offset]}


def _fraction(name: str, value: Any) -> Rational:
    exact = formula(value)
    if not exact.is_Rational:
        raise InputError(f"The weights and offsets of {name} must be fractions, not {exact}.")
    if isinstance(value, float) or getattr(value, "is_Float", False):
        # Python has rounded 1/12 before it gets here, and the order depends on its exact value.
        simple = exact.limit_denominator(_SIMPLE)
        if abs(simple - exact) <= _ROUND_OFF * abs(exact):
            return simple
    return exact
