"""The variables, and expressions seen as graphs in which equal parts are one node.

SymPy's own traversals (``free_symbols``, ``has``, ``subs``) visit a shared part once for every
path that leads to it, which is exponential on a high derivative. These visit it once.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache

import sympy
from sympy import Basic

x, y, t = sympy.symbols("x y t", real=True)

CACHE_SIZE = 2**16


def postorder(
    exprs: Iterable[Basic], enter: Callable[[Basic], bool] = lambda node: True
) -> Iterator[Basic]:
    """Each node once, after its arguments. Where ``enter`` is false the arguments are left out."""
    seen: set[int] = set()
    stack = [(expr, False) for expr in reversed(list(exprs))]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            stack.append((node, True))
            if enter(node):
                stack.extend((arg, False) for arg in reversed(node.args))


@lru_cache(CACHE_SIZE)
def variables(expr: Basic) -> frozenset[sympy.Symbol]:
    """The symbols that occur in ``expr``."""
    if expr.is_Symbol:
        return frozenset([expr])
    return frozenset().union(*map(variables, expr.args))


@lru_cache(CACHE_SIZE)
def written_size(expr: Basic) -> int:
    """The number of nodes if every shared part were written out."""
    return 1 + sum(map(written_size, expr.args))


def depth(expr: Basic) -> int:
    """The length of the longest path from ``expr`` to a number or a symbol."""
    depths: dict[int, int] = {}
    for node in postorder([expr]):
        depths[id(node)] = max((depths[id(arg)] + 1 for arg in node.args), default=0)
    return depths[id(expr)]
