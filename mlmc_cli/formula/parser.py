"""Text to a formula tree, by recursive descent.

either  = both {"or" both}
both    = denial {"and" denial}
denial  = "not" denial | sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("**" | "^") signed]
atom    = number | name | name "(" either {"," either} ")" | "(" either ")"
"""

import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from mlmc_cli.formula.table import Table
from mlmc_cli.formula.tree import COMPARISONS, Formula, Term

FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tanh", "abs", "min", "max")
_YIELDING = ("sign", "if")  # functions whose names a parameter may also have
MAX_LENGTH = 50_000
MAX_DEPTH = 64
TIME_ROUNDING = 1e-6  # a time this far past maturity, relative to it, is maturity

_SHORT_CHAIN = 8  # operands; up to here they are joined from the left, as a reader expects
_TOKEN = r"""(?x)
    (?P<number> (?: [0-9]+(?:_[0-9]+)* (?:\.[0-9]*)? | \.[0-9]+ ) (?:[eE][-+]?[0-9]+)? %? )
  | (?P<name> [^\W\d]\w* )
  | (?P<sign> \*\* | [<>=!]= | \S )
"""
_MINUS_SIGNS = str.maketrans("−–‐‑", "----")
_RELATIONS = {"≤": "<=", "≥": ">=", "≠": "!="}
_ON_CONSTANTS: dict[str, Callable[..., float]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "**": math.pow},
    **{"neg": operator.neg, "abs": abs, "min": min, "max": max},
    **{name: getattr(math, name) for name in FUNCTIONS[:6]},
}
_TOO_DEEP = f"is nested more than {MAX_DEPTH} deep. Write it with fewer levels."


class FormulaError(ValueError):
    """A fault in a formula. The message is a predicate, followed by the formula with a caret under the place."""

    def __init__(self, message: str, unknown: str = "") -> None:
        super().__init__(message)
        self.unknown = unknown  # the name at fault, if that is the cause


class _Token(NamedTuple):
    kind: str  # "number", "name", "sign" or "end"
    text: str
    start: int


class _Branch(NamedTuple):
    term: Term
    depth: int = 1


_Chain = list[tuple[str, _Branch]]  # operands, each with the operator before it


def parse(
    text: str,
    names: Collection[str],
    maturity: float | None = None,
    tables: Mapping[str, Table] | None = None,
    exact: bool = False,
) -> Formula:
    """Parse a formula in the given names, which with `exact` must keep their letter case.

    With a maturity it may also use `at(t)`, for t from 0 to maturity.
    """
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"has {len(text):,} characters, and the limit is {MAX_LENGTH:,}. Shorten it.")
    text = " ".join(text.split())
    return Formula(text, _Parser(text, names, maturity, tables or {}, exact).whole())


class _Parser:
    def __init__(
        self, text: str, names: Collection[str], maturity: float | None, tables: Mapping[str, Table], exact: bool
    ) -> None:
        self.text, self.names, self.maturity, self.tables, self.exact = text, names, maturity, tables, exact
        matches = re.finditer(_TOKEN, text.translate(_MINUS_SIGNS))
        self.tokens = [_Token(match.lastgroup or "", match[0], match.start()) for match in matches]
        self.tokens = [token._replace(text=_RELATIONS.get(token.text, token.text)) for token in self.tokens]
        self.tokens.append(_Token("end", "", len(text)))
        self.spelled = {token.text for token in self.tokens}
        self.meanings: dict[str, str] = {}  # of names written in another letter case
        self.position = 0
        self.nesting = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self, *signs: str) -> str:
        """Pass over the next token and return it if it is one of these signs."""
        text = self.next.text
        if text not in signs:
            return ""
        self.position += 1
        return text

    def fault(self, token: _Token, message: str, unknown: str = "") -> FormulaError:
        first, last = max(token.start - 60, 0), token.start + 40
        before = ("..." if first else "") + self.text[first : token.start]
        after = self.text[token.start : last] + ("..." if last < len(self.text) else "")
        shown = "".join(char if char.isprintable() else "?" for char in before + after)
        return FormulaError(f"{message}\n    {shown}\n    {' ' * len(before)}^", unknown)

    def unexpected(self, wanted: str) -> FormulaError:
        token = self.next
        if token.kind == "end":
            return self.fault(token, f"ends too early. Add {wanted}.")
        advice = f"Put {wanted} there."
        if token.text == ",":
            advice = "A comma only separates the arguments of a function; write decimals with a point."
        elif token.kind == "sign" and token.text not in ("+", "-", "*", "**", "/", "^", "(", ")", *COMPARISONS):
            advice = "A formula has only numbers, names, + - * / ** ^ < <= > >= == !=, parentheses and functions."
        return self.fault(token, f"has an unexpected {token.text[:40]!r}. {advice}")

    def join(self, kind: str, *branches: _Branch) -> _Branch:
        depth = 1 + max(branch.depth for branch in branches)
        if depth > MAX_DEPTH:
            raise self.fault(self.next, _TOO_DEEP)
        return _Branch(Term(kind, tuple(branch.term for branch in branches)), depth)

    def balanced(self, chain: _Chain) -> _Branch:
        """Join a chain from the left, but halve a long one so that the tree stays shallow."""
        cuts = [i for i in range(1, len(chain)) if chain[i][0] != "/"] if len(chain) > _SHORT_CHAIN else []
        if not cuts:
            result = chain[0][1]
            for sign, operand in chain[1:]:
                result = self.join(sign, result, operand)
            return result
        cut = min(cuts, key=lambda i: abs(2 * i - len(chain)))
        sign, right = chain[cut][0], chain[cut:]
        if sign == "-":
            right = [("+" if inner == "-" else "-", operand) for inner, operand in right]
        return self.join(sign, self.balanced(chain[:cut]), self.balanced(right))

    def whole(self) -> Term:
        branch = self.either()
        if self.next.text == ")":
            raise self.fault(self.next, "closes a parenthesis that is not open. Remove it, or add its '('.")
        if self.next.kind != "end":
            raise self.unexpected("an operator such as *")
        return branch.term

    def word(self, word: str) -> bool:
        return self.next.text.lower() == word and bool(self.take(self.next.text))

    def either(self) -> _Branch:
        chain = [("or", self.both())]
        while self.word("or"):
            chain.append(("or", self.both()))
        return self.balanced(chain)

    def both(self) -> _Branch:
        chain = [("and", self.denial())]
        while self.word("and"):
            chain.append(("and", self.denial()))
        return self.balanced(chain)

    def denial(self) -> _Branch:
        """A chain such as 90 < S < 110 holds where each of its links does."""
        denials = 0
        while self.next.text.lower() == "not" and not self.known(self.next.text) and self.word("not"):
            denials += 1
        left, links = self.sum(), _Chain()
        while sign := self.take(*COMPARISONS):
            right = self.sum()
            if links and left.depth > _SHORT_CHAIN:  # it stands twice in the tree
                raise self.fault(self.next, "chains comparisons around a long term. Join them with `and`.")
            links.append(("and", self.join(sign, left, right)))
            left = right
        branch = self.balanced(links) if links else left
        for _ in range(denials):
            branch = self.join("not", branch)
        return branch

    def sum(self) -> _Branch:
        chain = [("+", self.product())]
        while sign := self.take("+", "-"):
            chain.append((sign, self.product()))
        return self.balanced(chain)

    def product(self) -> _Branch:
        chain = [("*", self.signed())]
        while sign := self.take("*", "/"):
            chain.append((sign, self.signed()))
        return self.balanced(chain)

    def signed(self) -> _Branch:
        self.nesting += 1
        if self.nesting > MAX_DEPTH:
            raise self.fault(self.next, _TOO_DEEP)
        if sign := self.take("+", "-"):
            branch = self.join("neg", self.signed()) if sign == "-" else self.signed()
        else:
            branch = self.atom()
            if self.take("**", "^"):
                branch = self.join("**", branch, self.signed())
        self.nesting -= 1
        return branch

    def atom(self) -> _Branch:
        token = self.next
        if self.take("("):
            branch = self.either()
            self.close(token)
            return branch
        if token.kind not in ("number", "name"):
            raise self.unexpected("a number, a name or '('")
        self.position += 1
        if token.kind == "number":
            return _Branch(Term("number", number=self.number(token)))
        if self.next.text == "(":
            return self.call(token)
        if token.text.lower() in ("pi", "π") and not self.known(token.text):
            return _Branch(Term("number", number=math.pi))
        return _Branch(Term("name", name=self.name(token)))

    def known(self, text: str) -> bool:
        return text in self.names or (not self.exact and any(name.casefold() == text.casefold() for name in self.names))

    def close(self, opening: _Token) -> None:
        if self.next.kind == "end":
            raise self.fault(opening, "opens a parenthesis that is never closed. Add its ')'.")
        if not self.take(")"):
            raise self.unexpected("an operator or ')'")

    def number(self, token: _Token) -> float:
        number = float(token.text.rstrip("%"))
        if math.isinf(number):
            raise self.fault(token, "has a number beyond 1.8e308. Use a smaller one.")
        return number / 100 if token.text.endswith("%") else number

    def name(self, token: _Token) -> str:
        """The known name that a token stands for. Letter case may differ where no second meaning is likely."""
        if token.text in self.names:
            return token.text
        if token.text in self.meanings:
            return self.meanings[token.text]
        alike = [name for name in self.names if name.casefold() == token.text.casefold()]
        # T is commonly the maturity, not the running time t.
        if len(alike) == 1 and alike[0] not in self.spelled and token.text != "T" and not self.exact:
            return self.meanings.setdefault(token.text, alike[0])
        if token.text.lower() in (*FUNCTIONS, *_YIELDING) or token.text in self.tables:
            raise self.fault(token, f"uses the function {token.text} without an argument. Write {token.text}(...).")
        known = list(self.names)
        listed = ", ".join(known if len(known) <= 12 else [*known[:8], "...", known[-1]])
        raise self.fault(token, f"has the unknown name {token.text[:40]!r}. Use one of: {listed}.", token.text)

    def call(self, token: _Token) -> _Branch:
        function = token.text.lower()
        known = (*FUNCTIONS, *_YIELDING, *(() if self.maturity is None else ("at",)), *self.tables)
        if table := self.tables.get(token.text):
            branch = self.join("table", *self.counted(token, len(table.axes)))
            return branch._replace(term=branch.term._replace(name=token.text, table=table))
        if function not in known or function in self.tables:
            advice = f"Use one of: {', '.join(known)}; or write a product with *."
            raise self.fault(token, f"calls {token.text[:40]!r}, which is not a function here. {advice}")
        arguments = (
            self.arguments() if function in ("min", "max") else self.counted(token, 3 if function == "if" else 1)
        )
        if function in ("min", "max") and len(arguments) < 2:
            raise self.fault(token, f"gives {function} one argument. Give it two or more.")
        if function == "at" and self.maturity is not None:
            return _Branch(Term("at", number=self.time(token, arguments[0].term, self.maturity)))
        return self.join(function, *arguments)

    def counted(self, token: _Token, count: int) -> list[_Branch]:
        arguments = self.arguments()
        if len(arguments) != count:
            advice = f"Give it {('one', 'two', 'three')[count - 1]}, and write decimals with a point."
            raise self.fault(
                token, f"gives {token.text} {len(arguments)} argument{'s' * (len(arguments) > 1)}. {advice}"
            )
        return arguments

    def arguments(self) -> list[_Branch]:
        opening = self.next
        self.position += 1
        arguments, commas = [self.either()], []
        while self.take(","):
            commas.append(self.position - 1)
            arguments.append(self.either())
        self.close(opening)
        if any(self.text[self.tokens[i].start + 1] == " " for i in commas):
            for before, comma, after in (self.tokens[i - 1 : i + 2] for i in commas):
                digits = before.text.isdigit() and after.text.isdigit() and after.text != "0"
                if digits and before.start + len(before.text) + 1 == after.start:
                    advice = "Write decimals with a point, or put a space after the comma."
                    raise self.fault(comma, f"has a comma that may be a decimal comma. {advice}")
        return arguments

    def time(self, token: _Token, argument: Term, maturity: float) -> float:
        if any(term.kind not in ("number", *_ON_CONSTANTS) for term in argument.walk()):
            raise self.fault(token, "gives at() a time that is not a constant. Write one such as at(0.5) or at(1/3).")
        try:
            time = _constant(argument)
        except (ArithmeticError, ValueError):
            time = math.nan
        if not math.isfinite(time):
            raise self.fault(token, "gives at() a time that has no finite value. Correct its arithmetic.")
        if not 0 <= time <= maturity * (1 + TIME_ROUNDING):
            advice = f"Give a time in years from 0 to {maturity:.10g}."
            raise self.fault(token, f"asks for the time {time:.10g}, outside the option's life. {advice}")
        return min(abs(time), maturity)


def _constant(term: Term) -> float:
    return term.number if term.kind == "number" else _ON_CONSTANTS[term.kind](*map(_constant, term.args))
