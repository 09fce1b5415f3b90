"""Formulas as NumPy functions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, partialmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symbolic.folding import ARITHMETIC, NUMPY_OPERATIONS, fold
from symbolic.formulas import Formula, formula

_OPERATIONS = NUMPY_OPERATIONS | ARITHMETIC
_BLOCK = 8192  # points at a time, so that intermediate arrays stay in the cache


def evaluate(
    exprs: Sequence[Formula], x: ArrayLike = 0.0, y: ArrayLike = 0.0, t: ArrayLike = 0.0
) -> np.ndarray:
    """The values of several formulas, of shape (len(exprs), *shape of the points).

    What the formulas share is computed once. Where one is undefined its value is NaN.
    """
    return _Program(exprs)(x, y, t)


def evaluator(expr: Formula) -> Callable[..., np.ndarray]:
    """A function of x, y and t, each 0 unless given, with values of their broadcast shape."""
    return partial(_first, _Program([expr]))


def _first(
    program: "_Program", x: ArrayLike = 0.0, y: ArrayLike = 0.0, t: ArrayLike = 0.0
) -> np.ndarray:
    return program(x, y, t)[0, ...]


@dataclass(frozen=True)
class _Slot:
    """Stands for an array while a program is recorded."""

    program: "_Program"
    index: int

    def _left(self, name: str, other: Any) -> "_Slot":
        return self.program.record(name, self, other)

    def _right(self, name: str, other: Any) -> "_Slot":
        return self.program.record(name, other, self)

    __add__ = __radd__ = partialmethod(_left, "+")
    __mul__ = __rmul__ = partialmethod(_left, "*")
    __sub__, __rsub__ = partialmethod(_left, "-"), partialmethod(_right, "-")
    __truediv__, __rtruediv__ = partialmethod(_left, "/"), partialmethod(_right, "/")


class _Program:
    """The steps of one fold, kept so that a call does not walk the expressions again."""

    def __init__(self, exprs: Sequence[Formula]) -> None:
        self.slots: list[float | None] = [None] * 3  # x, y, t, then constants and results
        self.steps: list[tuple[str, list[int], int]] = []
        inputs = {name: _Slot(self, index) for index, name in enumerate("xyt")}
        recorders = {name: partial(self.record, name) for name in NUMPY_OPERATIONS}
        results = fold([formula(expr) for expr in exprs], inputs, recorders)
        self.outputs = [self.place(result) for result in results]
        last_use = {index: step for step, (_, args, _) in enumerate(self.steps) for index in args}
        self.spent: list[list[int]] = [[] for _ in self.steps]
        for index in last_use.keys() - self.outputs:
            self.spent[last_use[index]].append(index)

    def place(self, value: _Slot | float | None) -> int:
        if isinstance(value, _Slot):
            return value.index
        self.slots.append(value)
        return len(self.slots) - 1

    def record(self, name: str, *args: _Slot | float) -> _Slot:
        self.steps.append((name, [self.place(arg) for arg in args], self.place(None)))
        return _Slot(self, self.steps[-1][2])

    def __call__(self, *points: ArrayLike) -> np.ndarray:
        inputs = [np.asarray(point, dtype=float) for point in points]
        grid = np.broadcast(*inputs)
        flat = [np.broadcast_to(a, grid.shape).ravel() if a.ndim else a[()] for a in inputs]
        values = np.empty((len(self.outputs), grid.size))
        with np.errstate(all="ignore"):
            for start in range(0, grid.size, _BLOCK):
                block = slice(start, start + _BLOCK)
                slots = self.run([a[block] if a.ndim else a for a in flat])
                for row, index in enumerate(self.outputs):
                    values[row, block] = slots[index]
        return values.reshape((len(self.outputs), *grid.shape))

    def run(self, inputs: list[Any]) -> list[Any]:
        slots = inputs + self.slots[3:]
        for (name, args, target), spent in zip(self.steps, self.spent, strict=True):
            slots[target] = _OPERATIONS[name](*[slots[index] for index in args])
            for index in spent:
                slots[index] = None
        return slots
