"""Time stencils for u'', and the truncation error and stability that follow from their weights."""

from functools import cached_property
from itertools import count, pairwise
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike
from sympy import Expr, Rational, S, factorial

from symbolic.errors import InputError
from symbolic.formulas import formula
from symbolic.report import Report
from symbolic.stability import stable_interval
from symbolic.weights import Weights, by_offset

MAX_LEVELS = 17

_K, _S = sympy.Symbol("k", positive=True), sympy.Symbol("s", real=True)
_T, _U = sympy.Symbol("t", real=True), sympy.Function("u")


class Stencil:
    """The scheme k⁻² Σ aⱼ u(t + jk) + k⁻¹ Σ bⱼ u'(t + jk) = Σ cⱼ u''(t + jk).

    ``u``, ``u_t`` and ``u_tt`` hold a, b and c, each as ``{j: weight}`` or as a list centred
    on j = 0. All are divided by Σ cⱼ, so that both sides approximate u''. The truncation
    error R is the left side minus the right, for a smooth u.
    """

    def __init__(self, u: Weights, u_tt: Weights = (1,), *, u_t: Weights = (), name: str = ""):
        a, b, c = by_offset("u", u), by_offset("u_t", u_t), by_offset("u_tt", u_tt)
        scale = sum(c.values())
        if not scale:
            raise InputError("The weights of u_tt sum to 0, so the stencil says nothing of u''.")
        self.name = name
        # R as a sum of (derivative, offset, weight), for k = 1.
        self._terms = [
            (derivative, offset, sign * weight / scale)
            for derivative, (sign, table) in enumerate([(1, a), (1, b), (-1, c)])
            for offset, weight in table.items()
        ]
        self._offsets = sorted({*a, *b, *c})
        if len(self._offsets) > MAX_LEVELS:
            raise InputError(f"The stencil has too many levels: the limit is {MAX_LEVELS}.")
        if self.order < 1:
            raise InputError(
                f"The stencil is not consistent: its error starts with {self.leading_error},"
                " which does not vanish with k. It must be exact for 1, t and t². "
                "Check the weights, and give them as fractions such as '1/12'."
            )

    def _moment(self, degree: int) -> Rational:
        """R for u(t + s) = s^degree / degree! and k = 1."""
        return sum(
            weight * offset ** (degree - derivative) / factorial(degree - derivative)
            for derivative, offset, weight in self._terms
            if derivative <= degree
        )

    @cached_property
    def order(self) -> int:
        """The p in R = O(kᵖ)."""
        return next(degree for degree in count() if self._moment(degree)) - 2

    @property
    def error_constant(self) -> Rational:
        """The C in R = C kᵖ u⁽ᵖ⁺²⁾(t) + O(kᵖ⁺¹)."""
        return self._moment(self.order + 2)

    @property
    def leading_error(self) -> Expr:
        """The first term of the Taylor series of R."""
        return self.error_constant * _K**self.order * _U(_T).diff(_T, self.order + 2)

    @property
    def support(self) -> tuple[Rational, Rational]:
        """The first and the last offset. The kernel lives between these multiples of k."""
        return self._offsets[0], self._offsets[-1]

    def _pieces(self, derivative: int | None) -> tuple[int, list[Expr]]:
        """n, and between each two offsets the polynomial R[(· - s)₊ⁿ⁻¹/(n-1)!] for k = 1."""
        n = self.order + 2 if derivative is None else derivative
        if n not in range(3, self.order + 3):
            raise InputError(f"derivative must be an integer from 3 to {self.order + 2}, not {n}.")
        n = int(n)
        return n, [
            sum(
                weight * (offset - _S) ** (n - 1 - d) / factorial(n - 1 - d)
                for d, offset, weight in self._terms
                if offset >= end
            )
            for end in self._offsets[1:]
        ]

    def kernel(self, s: Any = _S, k: Any = _K, *, derivative: int | None = None) -> Expr:
        """The Peano kernel: R = ∫ K(s) u⁽ⁿ⁾(t + s) ds over the support.

        n is ``derivative``: order + 2 unless a lower one is given, for a rougher u.
        ``s`` and ``k`` are symbols or numbers. The formula holds within the support only.
        """
        n, pieces = self._pieces(derivative)
        scaled = [sympy.factor(_K ** (n - 3) * piece.subs(_S, _S / _K), _K, _S) for piece in pieces]
        branches = list(zip(scaled, self._offsets[1:], strict=True))
        mirrored = [piece.subs(_S, -_S) for piece in reversed(pieces)]
        is_even = self._offsets == [-offset for offset in reversed(self._offsets)] and not any(
            sympy.expand(a - b) for a, b in zip(pieces, mirrored, strict=True)
        )
        at = abs(_S) if is_even else _S
        kept = [(piece.subs(_S, at), end) for piece, end in branches if end > 0 or not is_even]
        inner = [(piece, at < end * _K) for piece, end in kept[:-1]]
        result = sympy.Piecewise(*inner, (kept[-1][0], True))
        return result.subs({_S: _operand(s), _K: _operand(k)}, simultaneous=True)

    def kernel_constant(self, *, derivative: int | None = None) -> Rational:
        """The least C in |R|² ≤ C k²ⁿ⁻⁵ ∫ |u⁽ⁿ⁾(t + s)|² ds: the integral of K² for k = 1."""
        _, pieces = self._pieces(derivative)
        primitives = [(sympy.Poly(piece, _S) ** 2).integrate() for piece in pieces]
        spans = zip(primitives, pairwise(self._offsets), strict=True)
        return sum(primitive(end) - primitive(start) for primitive, (start, end) in spans)

    @property
    def _is_recurrence(self) -> bool:
        return self._on_steps and all(derivative != 1 for derivative, _, _ in self._terms)

    @property
    def _on_steps(self) -> bool:
        first, last = self.support
        return last - first < MAX_LEVELS and all((j - first).is_Integer for j in self._offsets)

    @cached_property
    def stability_interval(self) -> sympy.Set:
        """The ωk next to 0 for which every solution for u'' + ω²u = 0 stays bounded.

        It is empty if small steps are unstable, and its ``.sup`` is the limit otherwise.
        """
        if not self._is_recurrence:
            raise InputError(
                "Only a recurrence has a stability interval: weights on u and u_tt alone, "
                f"at whole steps from each other and on at most {MAX_LEVELS} levels."
            )
        first, last = self.support
        weights = {(derivative, offset - first): w for derivative, offset, w in self._terms}
        levels = [S(j) for j in range(last - first + 1)]
        rho = [weights.get((0, j), S.Zero) for j in levels]
        return stable_interval(rho, [-weights.get((2, j), S.Zero) for j in levels])

    def residual(
        self, u: ArrayLike, u_tt: ArrayLike, k: float, *, u_t: ArrayLike | None = None
    ) -> np.ndarray:
        """R on values at consecutive steps, at each place where the stencil fits.

        Time runs along the first axis. It is 0 on the solution that the scheme computes.
        """
        if not self._on_steps:
            raise InputError(f"A residual needs at most {MAX_LEVELS} levels, whole steps apart.")
        if u_t is None and not self._is_recurrence:
            raise InputError("This stencil has weights on u_t. Give its values as u_t=.")
        if not 0 < k < np.inf:
            raise InputError(f"The step k must be a positive number, not {k}.")
        values = [np.atleast_1d(v) for v in (u, u if u_t is None else u_t, u_tt)]
        first, last = self.support
        places = len(values[0]) - int(last - first)
        if places < 1 or len({v.shape for v in values}) > 1:
            raise InputError(f"Give values of one shape, at {last - first + 1} steps or more.")
        return np.sum(
            [
                float(weight) * float(k) ** (d - 2) * values[d][int(offset - first) :][:places]
                for d, offset, weight in self._terms
            ],
            axis=0,
        )

    def _report(self) -> Report:
        return Report(
            name=self.name or "Stencil",
            terms=self._terms,
            order=self.order,
            error_constant=self.error_constant,
            kernel=self.kernel(),
            kernel_constant=self.kernel_constant(),
            stable=self.stability_interval if self._is_recurrence else None,
        )

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_latex_(self) -> str:
        return self._report().latex()


def _operand(value: Any) -> Expr:
    """SymPy's ``subs`` would run a string as code."""
    if isinstance(value, Expr):
        return value
    if isinstance(value, str):
        raise InputError("s and k must be numbers or SymPy symbols, not strings.")
    return formula(value)


LEAPFROG = Stencil([1, -2, 1], name="Leapfrog")
NEWMARK = Stencil([1, -2, 1], ["1/4", "1/2", "1/4"], name="Newmark")
NUMEROV = Stencil([1, -2, 1], ["1/12", "10/12", "1/12"], name="Numerov")
START = Stencil({0: -2, 1: 2}, {0: "1/2", 1: "1/2"}, u_t={0: -2}, name="Start step")
