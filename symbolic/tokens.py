"""The words of a formula, as typed or as pasted from a typeset page."""

import re
import unicodedata
from dataclasses import dataclass

from symbolic.errors import InputError

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPTS + "⁺⁻", "0123456789+-")
# One character for one, so that positions stay those of the user's text.
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("×·⋅∙∗", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u2060\ufeff\u200e\u200f", " ")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_SYNONYMS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!=", "π": "pi"} | {
    sign: word
    for word, signs in {"and": ("&", "&&"), "or": ("|", "||"), "not": ("~",)}.items()
    for sign in signs
}
_KEYWORDS = ("and", "or", "not", "if", "else")
_TOKEN = re.compile(
    rf"""(?P<space>\s+)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    |(?P<superscript>[⁺⁻]?[{_SUPERSCRIPTS}]+)
    |(?:(?:numpy|np|math|sympy|sp)\.)?(?P<name>[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*)
    |(?P<sign>\*\*|[<>=!]=|&&|\|\||[-+*/^(),<>≤≥≠&|~√])""",
    re.VERBOSE,
)
_ADVICE = (
    dict.fromkeys("[]{}", "Use round brackets.")
    | dict.fromkeys("'\"‘’“”", "Leave out the quotes.")
    | {
        "=": "Give the right-hand side alone, or compare with ==.",
        "%": "Write mod(a, b).",
        "\\": "Write plain text such as sin(pi*x), not LaTeX.",
        ";": "Separate arguments with a comma.",
        "?": "Write 'a if condition else b'.",
    }
)
_CONTEXT = 40  # characters shown on each side of a fault


@dataclass(frozen=True)
class Token:
    kind: str  # "number", "superscript", "name", "end", or the operator or keyword itself
    text: str
    start: int


def fault(text: str, position: int, message: str) -> InputError:
    """An error that shows the text around ``position`` with a caret under it."""
    start, stop = max(position - _CONTEXT, 0), position + _CONTEXT
    before = ("..." if start else "") + text[start:position]
    line = before + text[position:stop] + ("..." if stop < len(text) else "")
    shown = "".join(char if char.isprintable() else " " for char in line)
    return InputError(f"{message}\n    {shown}\n    {' ' * len(before)}^")


def tokenize(text: str) -> list[Token]:
    """The tokens of ``text``, closed by one of kind "end"."""
    plain = text.translate(_LOOKALIKES)
    tokens, position = [], 0
    while position < len(plain):
        match = _TOKEN.match(plain, position)
        if match is None:
            advice = _ADVICE.get(plain[position], "Remove it.")
            raise fault(text, position, f"A formula cannot hold {text[position]!r}. {advice}")
        kind = str(match.lastgroup)
        word = unicodedata.normalize("NFKC", match[kind].translate(_FROM_SUPERSCRIPT))
        word = _SYNONYMS.get(word, word)
        if kind != "space":
            is_operator = kind == "sign" or word in _KEYWORDS
            tokens.append(Token(word if is_operator else kind, word, position))
        position = match.end()
    return [*tokens, Token("end", "", len(text))]
