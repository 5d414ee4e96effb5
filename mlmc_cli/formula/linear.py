"""A formula that is linear in some of its names, taken apart into their coefficients."""

from collections.abc import Collection

from mlmc_cli.formula.tree import Term

_ZERO = Term("number", number=0.0)
_ONE = Term("number", number=1.0)
# The operands that change nothing, on each side of an operator.
_NEUTRAL_ON_THE_RIGHT = {"+": _ZERO, "-": _ZERO, "*": _ONE}
_NEUTRAL_ON_THE_LEFT = {"+": _ZERO, "*": _ONE}
_LONGEST_SHOWN = 80  # characters


def coefficients(term: Term, names: Collection[str]) -> dict[str, Term]:
    """Each name's coefficient: a·dt + b·dW gives {"dt": a, "dW": b}.

    A ValueError names a term at fault. Its message continues a sentence about the formula.
    """
    if term == _ZERO:
        return {}
    if term.kind == "name" and term.name in names:
        return {term.name: _ONE}
    kind = term.kind
    args = term.args
    has_names = [any(inner.kind == "name" and inner.name in names for inner in arg.walk()) for arg in args]
    if not any(has_names):
        raise ValueError(f"has the term {_shown(term)}, which multiplies none of {', '.join(names)}.")
    if kind in ("+", "-", "neg"):
        return {name: _joined(kind, parts) for name, parts in _side_by_side(args, names).items()}
    if kind == "if" and not has_names[0]:
        return {name: Term(kind, (args[0], *parts)) for name, parts in _side_by_side(args[1:], names).items()}
    if kind in ("*", "/") and has_names == [True, False]:
        return {name: _joined(kind, (part, args[1])) for name, part in coefficients(args[0], names).items()}
    if kind == "*" and has_names == [False, True]:
        return {name: _joined(kind, (args[0], part)) for name, part in coefficients(args[1], names).items()}
    raise ValueError(f"has the term {_shown(term)}, which is not linear in {', '.join(names)}.")


def _side_by_side(terms: tuple[Term, ...], names: Collection[str]) -> dict[str, tuple[Term, ...]]:
    """For each name in any of the terms, its coefficient in each of them."""
    by_term = [coefficients(term, names) for term in terms]
    found = dict.fromkeys(name for own in by_term for name in own)
    return {name: tuple(own.get(name, _ZERO) for own in by_term) for name in found}


def _joined(kind: str, args: tuple[Term, ...]) -> Term:
    """The operation on the arguments, unless one of them changes nothing."""
    if args[-1] == _NEUTRAL_ON_THE_RIGHT.get(kind):
        return args[0]
    if args[0] == _NEUTRAL_ON_THE_LEFT.get(kind):
        return args[1]
    return Term(kind, args)


def _shown(term: Term) -> str:
    text = _text(term)
    if len(text) > _LONGEST_SHOWN:
        text = text[: _LONGEST_SHOWN - 3] + "..."
    return repr(text)


def _text(term: Term, outer: str = "") -> str:
    """The term as a user would write it, inside the operator `outer`."""
    kind = term.kind
    args = term.args
    if not args:
        return term.name or f"{term.number:.10g}"
    if kind == "neg":
        text = f"-{_text(args[0], kind)}"
    elif kind.isalpha() and kind not in ("and", "or"):
        return f"{term.name or kind}({', '.join(map(_text, args))})"
    else:
        sign = "^" if kind == "**" else kind
        text = f" {sign} ".join(_text(arg, kind) for arg in args)
    return f"({text})" if _needs_parentheses(kind, outer) else text


def _needs_parentheses(kind: str, outer: str) -> bool:
    if not outer:
        return False
    if kind == "**":
        return outer == "**"
    if kind == "*":
        return outer not in ("+", "-", "*")
    return True
