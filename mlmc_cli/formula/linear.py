"""A formula that is linear in some of its names, taken apart into their coefficients."""

from collections.abc import Collection

from mlmc_cli.formula.tree import Term

_ZERO, _ONE = Term("number"), Term("number", number=1.0)


def coefficients(term: Term, names: Collection[str]) -> dict[str, Term]:
    """Each name's coefficient. A ValueError, which continues a sentence about the formula, names a term at fault."""
    kind, args = term.kind, term.args
    holding = [any(inner.kind == "name" and inner.name in names for inner in arg.walk()) for arg in args]
    if term == _ZERO:
        return {}
    if kind == "name" and term.name in names:
        return {term.name: _ONE}
    if not any(holding):
        raise ValueError(f"has the term {_shown(term)}, which multiplies none of {', '.join(names)}.")
    if kind in ("+", "-", "neg") or (kind == "if" and not holding[0]):
        condition = args[:1] if kind == "if" else ()
        parts = [coefficients(arg, names) for arg in args[len(condition) :]]
        found = dict.fromkeys(name for part in parts for name in part)
        return {name: _joined(kind, (*condition, *(part.get(name, _ZERO) for part in parts))) for name in found}
    if kind in ("*", "/") and holding == [True, False]:
        return {name: _joined(kind, (part, args[1])) for name, part in coefficients(args[0], names).items()}
    if kind == "*" and holding == [False, True]:
        return {name: _joined(kind, (args[0], part)) for name, part in coefficients(args[1], names).items()}
    raise ValueError(f"has the term {_shown(term)}, which is not linear in {', '.join(names)}.")


def _joined(kind: str, args: tuple[Term, ...]) -> Term:
    if args[-1] == {"+": _ZERO, "-": _ZERO, "*": _ONE}.get(kind):
        return args[0]
    return args[1] if args[0] == {"+": _ZERO, "*": _ONE}.get(kind) else Term(kind, args)


def _shown(term: Term) -> str:
    text = _text(term)
    return repr(text if len(text) <= 80 else text[:77] + "...")


def _text(term: Term, outer: str = "") -> str:
    kind, args = term.kind, term.args
    if not args:
        return term.name or f"{term.number:.10g}"
    if kind.isalpha() and kind not in ("neg", "and", "or"):
        return f"{term.name or kind}({', '.join(map(_text, args))})"
    text = (
        f"-{_text(args[0], kind)}"
        if kind == "neg"
        else f" {kind.replace('**', '^')} ".join(_text(x, kind) for x in args)
    )
    bare = not outer or kind == "**" != outer or (kind == "*" and outer in ("+", "-", "*"))
    return text if bare else f"({text})"
