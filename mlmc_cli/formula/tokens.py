"""A formula's text as tokens, and errors that point at one of them."""

import re
from typing import NamedTuple

from mlmc_cli.formula.tree import COMPARISONS

_TOKEN = r"""(?x)
    (?P<number> (?: [0-9]+(?:_[0-9]+)* (?:\.[0-9]*)? | \.[0-9]+ ) (?:[eE][-+]?[0-9]+)? %? )
  | (?P<name> [^\W\d]\w* )
  | (?P<sign> \*\* | [<>=!]= | \S )
"""
_MINUS_SIGNS = str.maketrans("−–‐‑", "----")
_RELATIONS = {"≤": "<=", "≥": ">=", "≠": "!="}
_SIGNS = ("+", "-", "*", "**", "/", "^", "(", ")", *COMPARISONS)
# How many characters an error shows, before its place and from there on.
_SHOWN_BEFORE = 60
_SHOWN_AFTER = 40


class FormulaError(ValueError):
    """A fault in a formula. The message is a predicate, followed by the formula with a caret under the place."""

    def __init__(self, message: str, unknown: str = "") -> None:
        super().__init__(message)
        self.unknown = unknown  # the name at fault, if that is the cause


class Token(NamedTuple):
    kind: str  # "number", "name", "sign" or "end"
    text: str
    start: int  # its place in the formula


class TokenStream:
    """The tokens of a text, and how far they have been read. The last is always of the kind "end"."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [
            Token(match.lastgroup or "", _RELATIONS.get(match[0], match[0]), match.start())
            for match in re.finditer(_TOKEN, text.translate(_MINUS_SIGNS))
        ]
        self.tokens.append(Token("end", "", len(text)))
        self.position = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def skip(self) -> None:
        self.position += 1

    def take(self, *signs: str) -> str:
        """If the next token is one of these signs, passes over it and returns it. If not, returns the empty text."""
        text = self.next.text
        if text not in signs:
            return ""
        self.skip()
        return text

    def take_word(self, word: str) -> bool:
        """If the next token is this word, in any letter case, passes over it."""
        if self.next.text.lower() != word:
            return False
        self.skip()
        return True

    def close(self, opening: Token) -> None:
        """Passes over the parenthesis that must close `opening`."""
        if self.next.kind == "end":
            raise self.fault(opening, "opens a parenthesis that is never closed. Add its ')'.")
        if not self.take(")"):
            raise self.unexpected("an operator or ')'")

    def check_commas(self, positions: list[int]) -> None:
        """Refuses max(S - 1,5, 0): one comma of a call has a space after it, and another stands between digits."""
        if not any(self.text[self.tokens[i].start + 1] == " " for i in positions):
            return
        for i in positions:
            before, comma, after = self.tokens[i - 1 : i + 2]
            between_digits = before.text.isdigit() and after.text.isdigit() and after.text != "0"
            has_no_space = before.start + len(before.text) + 1 == after.start
            if between_digits and has_no_space:
                advice = "Write decimals with a point, or put a space after the comma."
                raise self.fault(comma, f"has a comma that may be a decimal comma. {advice}")

    def fault(self, token: Token, message: str, unknown: str = "") -> FormulaError:
        """The error with this message, and below it the token's surroundings."""
        first = max(token.start - _SHOWN_BEFORE, 0)
        last = token.start + _SHOWN_AFTER
        before = self.text[first : token.start]
        if first > 0:
            before = "..." + before
        after = self.text[token.start : last]
        if last < len(self.text):
            after += "..."
        shown = "".join(char if char.isprintable() else "?" for char in before + after)
        caret = "^".rjust(len(before) + 1)
        return FormulaError(f"{message}\n    {shown}\n    {caret}", unknown)

    def unexpected(self, wanted: str) -> FormulaError:
        """The error for a next token that is not what the grammar `wanted`."""
        token = self.next
        if token.kind == "end":
            return self.fault(token, f"ends too early. Add {wanted}.")
        if token.text == ",":
            advice = "A comma only separates the arguments of a function; write decimals with a point."
        elif token.kind == "sign" and token.text not in _SIGNS:
            advice = "A formula has only numbers, names, + - * / ** ^ < <= > >= == !=, parentheses and functions."
        else:
            advice = f"Put {wanted} there."
        return self.fault(token, f"has an unexpected {token.text[:40]!r}. {advice}")
