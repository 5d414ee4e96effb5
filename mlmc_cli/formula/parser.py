"""Text to a formula tree, by recursive descent.

disjunction = conjunction {"or" conjunction}
conjunction = negation {"and" negation}
negation    = {"not"} comparison
comparison  = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
sum         = product {("+" | "-") product}
product     = signed {("*" | "/") signed}
signed      = ("+" | "-") signed | atom [("**" | "^") signed]
atom        = number | name | name "(" disjunction {"," disjunction} ")" | "(" disjunction ")"
"""

import math
import operator
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from mlmc_cli.formula.table import Table
from mlmc_cli.formula.tokens import FormulaError as FormulaError
from mlmc_cli.formula.tokens import Token, TokenStream
from mlmc_cli.formula.tree import COMPARISONS, Formula, Term

FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tanh", "abs", "min", "max")
_UNRESERVED = ("sign", "if")  # functions whose names a parameter may also have
MAX_LENGTH = 50_000
MAX_DEPTH = 64
TIME_ROUNDING = 1e-6  # a time this far past maturity, relative to it, is maturity

_SHORT_CHAIN = 8  # operands; up to here they are joined from the left, as a reader expects
_ON_CONSTANTS: dict[str, Callable[..., float]] = {  # what the time in at(t) may be made with
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tanh")},
}
_TOO_DEEP = f"is nested more than {MAX_DEPTH} deep. Write it with fewer levels."


class _Branch(NamedTuple):
    """A part of the tree, and how deep it is."""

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
    return Formula(text, _Parser(text, names, maturity, tables or {}, exact=exact).whole())


class _Parser(TokenStream):
    """Each rule of the grammar is a method, which reads its tokens and returns their branch."""

    def __init__(
        self, text: str, names: Collection[str], maturity: float | None, tables: Mapping[str, Table], *, exact: bool
    ) -> None:
        super().__init__(text)
        self.names = names
        self.maturity = maturity
        self.tables = tables
        self.exact = exact
        self.spelled = {token.text for token in self.tokens}
        self.meanings: dict[str, str] = {}  # of names written in another letter case
        self.nesting = 0

    def join(self, kind: str, *branches: _Branch) -> _Branch:
        """The operation `kind` on the branches."""
        depth = 1 + max(branch.depth for branch in branches)
        if depth > MAX_DEPTH:
            raise self.fault(self.next, _TOO_DEEP)
        return _Branch(Term(kind, tuple(branch.term for branch in branches)), depth)

    def balanced(self, chain: _Chain) -> _Branch:
        """Joins a chain from the left, but halves a long one so that the tree stays shallow."""
        cuts = [i for i in range(1, len(chain)) if chain[i][0] != "/"]
        if len(chain) <= _SHORT_CHAIN or not cuts:
            result = chain[0][1]
            for sign, operand in chain[1:]:
                result = self.join(sign, result, operand)
            return result
        cut = min(cuts, key=lambda i: abs(2 * i - len(chain)))
        sign = chain[cut][0]
        right = chain[cut:]
        if sign == "-":  # a − b + c = a − (b − c)
            right = [("+" if inner == "-" else "-", operand) for inner, operand in right]
        return self.join(sign, self.balanced(chain[:cut]), self.balanced(right))

    def whole(self) -> Term:
        branch = self.disjunction()
        if self.next.text == ")":
            raise self.fault(self.next, "closes a parenthesis that is not open. Remove it, or add its '('.")
        if self.next.kind != "end":
            raise self.unexpected("an operator such as *")
        return branch.term

    def disjunction(self) -> _Branch:
        chain = [("or", self.conjunction())]
        while self.take_word("or"):
            chain.append(("or", self.conjunction()))
        return self.balanced(chain)

    def conjunction(self) -> _Branch:
        chain = [("and", self.negation())]
        while self.take_word("and"):
            chain.append(("and", self.negation()))
        return self.balanced(chain)

    def negation(self) -> _Branch:
        count = 0
        while self.next.text.lower() == "not" and not self.is_known(self.next.text):
            self.skip()
            count += 1
        branch = self.comparison()
        for _ in range(count):
            branch = self.join("not", branch)
        return branch

    def comparison(self) -> _Branch:
        """A chain such as 90 < S < 110 holds where each of its links does."""
        left = self.sum()
        links: _Chain = []
        while sign := self.take(*COMPARISONS):
            right = self.sum()
            if links and left.depth > _SHORT_CHAIN:  # it stands twice in the tree
                raise self.fault(self.next, "chains comparisons around a long term. Join them with `and`.")
            links.append(("and", self.join(sign, left, right)))
            left = right
        return self.balanced(links) if links else left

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
        if self.take("-"):
            branch = self.join("neg", self.signed())
        elif self.take("+"):
            branch = self.signed()
        else:
            branch = self.atom()
            if self.take("**", "^"):
                branch = self.join("**", branch, self.signed())
        self.nesting -= 1
        return branch

    def atom(self) -> _Branch:
        token = self.next
        if self.take("("):
            branch = self.disjunction()
            self.close(token)
            return branch
        if token.kind not in ("number", "name"):
            raise self.unexpected("a number, a name or '('")
        self.skip()
        if token.kind == "number":
            return _Branch(Term("number", number=self.number(token)))
        if self.next.text == "(":
            return self.call(token)
        if token.text.lower() in ("pi", "π") and not self.is_known(token.text):
            return _Branch(Term("number", number=math.pi))
        return _Branch(Term("name", name=self.name(token)))

    def is_known(self, text: str) -> bool:
        """Whether the text is one of the user's names, which then hides a word of the grammar."""
        if text in self.names:
            return True
        return not self.exact and any(name.casefold() == text.casefold() for name in self.names)

    def number(self, token: Token) -> float:
        number = float(token.text.rstrip("%"))
        if math.isinf(number):
            raise self.fault(token, "has a number beyond 1.8e308. Use a smaller one.")
        return number / 100 if token.text.endswith("%") else number

    def name(self, token: Token) -> str:
        """The known name that a token stands for. Letter case may differ where no second meaning is likely."""
        if token.text in self.names:
            return token.text
        if token.text in self.meanings:
            return self.meanings[token.text]
        alike = [name for name in self.names if name.casefold() == token.text.casefold()]
        # T is commonly the maturity, not the running time t.
        if len(alike) == 1 and alike[0] not in self.spelled and token.text != "T" and not self.exact:
            return self.meanings.setdefault(token.text, alike[0])
        if token.text.lower() in (*FUNCTIONS, *_UNRESERVED) or token.text in self.tables:
            raise self.fault(token, f"uses the function {token.text} without an argument. Write {token.text}(...).")
        known = list(self.names)
        listed = ", ".join(known if len(known) <= 12 else [*known[:8], "...", known[-1]])
        raise self.fault(token, f"has the unknown name {token.text[:40]!r}. Use one of: {listed}.", token.text)

    def call(self, token: Token) -> _Branch:
        """A table or a function, with its arguments."""
        if table := self.tables.get(token.text):
            branch = self.join("table", *self.counted_arguments(token, len(table.axes)))
            return branch._replace(term=branch.term._replace(name=token.text, table=table))

        function = token.text.lower()
        functions = [*FUNCTIONS, *_UNRESERVED]
        if self.maturity is not None:
            functions.append("at")
        if function not in functions or function in self.tables:
            advice = f"Use one of: {', '.join([*functions, *self.tables])}; or write a product with *."
            raise self.fault(token, f"calls {token.text[:40]!r}, which is not a function here. {advice}")

        if function in ("min", "max"):
            arguments = self.arguments()
            if len(arguments) < 2:
                raise self.fault(token, f"gives {function} one argument. Give it two or more.")
        else:
            arguments = self.counted_arguments(token, 3 if function == "if" else 1)
        if function == "at" and self.maturity is not None:
            return _Branch(Term("at", number=self.time(token, arguments[0].term, self.maturity)))
        return self.join(function, *arguments)

    def counted_arguments(self, token: Token, count: int) -> list[_Branch]:
        arguments = self.arguments()
        if len(arguments) != count:
            given = "1 argument" if len(arguments) == 1 else f"{len(arguments)} arguments"
            wanted = {1: "one", 2: "two", 3: "three"}[count]
            raise self.fault(token, f"gives {token.text} {given}. Give it {wanted}, and write decimals with a point.")
        return arguments

    def arguments(self) -> list[_Branch]:
        opening = self.next
        self.skip()
        arguments = [self.disjunction()]
        commas = []
        while self.take(","):
            commas.append(self.position - 1)
            arguments.append(self.disjunction())
        self.close(opening)
        self.check_commas(commas)
        return arguments

    def time(self, token: Token, argument: Term, maturity: float) -> float:
        """The t of at(t)."""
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
    if term.kind == "number":
        return term.number
    return _ON_CONSTANTS[term.kind](*map(_constant, term.args))
