"""What is known of a stencil, set as plain text and as LaTeX."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr, Rational

_K = sympy.Symbol("k", positive=True)


@dataclass(frozen=True)
class Report:
    name: str
    terms: Sequence[tuple[int, Rational, Rational]]  # derivative, offset, weight
    order: int
    error_constant: Rational
    kernel: Expr
    kernel_constant: Rational
    stable: sympy.Set | None

    def text(self) -> str:
        n, (first, last) = self.order + 2, self._ends()
        error = self._error(_plain, "({})/{}")
        lines = [
            f"{self.name}, order {self.order}",
            f"  error   R = {error}",
            f"            = {self.error_constant} {_plain(_K**self.order)} u^({n})(t)"
            f" + O(k^{self.order + 1})",
            f"            = ∫ K(s) u^({n})(t + s) ds over {first} ≤ s ≤ {last}",
            f"  kernel  K(s) = {_plain(self.kernel)}",
            f"  bound   |R|^2 ≤ {self.kernel_constant} {_plain(_K ** (2 * n - 5))}"
            f" ∫ |u^({n})(t + s)|^2 ds",
        ]
        if self.stable is not None and self.stable.is_empty:
            lines.append("  unstable for small ωk")
        elif self.stable is not None:
            sign = "<" if self.stable.right_open else "≤"
            lines.append(f"  stable  for 0 < ωk {sign} {_plain(_limit(self.stable))}")
        return "\n".join(lines)

    def latex(self) -> str:
        tex, n, (first, last) = sympy.latex, self.order + 2, self._ends()
        integral = rf"\int_{{{tex(first)}}}^{{{tex(last)}}}"
        rows = [
            "R &= " + self._error(tex, r"\frac{{{}}}{{{}}}"),
            rf"&= {tex(self.error_constant * _K**self.order)}\, u^{{({n})}}(t)"
            rf" + O(k^{{{self.order + 1}}})",
            rf"&= {integral} K(s)\, u^{{({n})}}(t + s)\, ds",
            rf"K(s) &= {tex(self.kernel)}",
            rf"|R|^2 &\le {tex(self.kernel_constant)} {tex(_K ** (2 * n - 5))}"
            rf" {integral} |u^{{({n})}}(t + s)|^2\, ds",
        ]
        if self.stable is not None and self.stable.is_empty:
            rows.append(r"&\text{unstable for small } \omega k")
        elif self.stable is not None:
            sign = "<" if self.stable.right_open else r"\le"
            rows.append(rf"&\text{{stable for }} 0 < \omega k {sign} {tex(_limit(self.stable))}")
        return r"$$\begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}$$"

    def _ends(self) -> tuple[Expr, Expr]:
        offsets = [offset for _, offset, _ in self.terms]
        return min(offsets) * _K, max(offsets) * _K

    def _error(self, show: Callable[[Expr], str], quotient: str) -> str:
        """R with its terms in the order of time, which SymPy's printers would not keep."""
        groups = [""] * 3
        for derivative, offset, weight in self.terms:
            shift = f" {'+' if offset > 0 else '-'} {show(abs(offset) * _K)}" if offset else ""
            factor = "" if abs(weight) == 1 else f"{show(abs(weight))} "
            primes = "'" * derivative
            groups[derivative] += f" {'+' if weight > 0 else '-'} {factor}u{primes}(t{shift})"
        quotients = [
            quotient.format(group.removeprefix(" +").strip(), show(_K ** (2 - derivative)))
            for derivative, group in enumerate(groups[:2])
            if group
        ]
        return " + ".join(quotients) + groups[2]


def _limit(interval: sympy.Interval) -> Expr:
    return interval.sup.evalf(10) if interval.sup.has(sympy.CRootOf) else interval.sup


def _plain(expr: Expr) -> str:
    return "∞" if expr is sympy.oo else str(expr).replace("**", "^").replace("Abs(s)", "|s|")
