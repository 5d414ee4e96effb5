"""Numbers, counts and names as people type them."""

import math
import re
from collections.abc import Iterable

_MAX_CHARACTERS = 400
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type ASCII
_PLAIN = _FULL_WIDTH | str.maketrans("−–‐‑", "----", "“”‘’„")
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(rf"([-+]?(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS}))(?:[eE]([-+]?[0-9]+))?\s*(%?)")
_FOLDED = _FULL_WIDTH | str.maketrans("", "", " _-−–—‐‑－＿“”‘’„")


def parse_number(text: str) -> float:
    """Read a finite number such as `0.05`, `5%`, `1e-3`, `1_000` or `1/12`, or raise a ValueError that says why not."""
    plain = plain_text(text)
    terms = [term.strip() for term in plain.split("/")]
    matches = [match for term in terms if (match := _NUMBER.fullmatch(term))]
    padded = len(terms) == 2 and any(re.match("[-+]?0[0-9]", term) for term in terms)  # 03/31 is a date
    if len(matches) < len(terms) or len(terms) > 2 or padded:
        raise ValueError(f"{quoted(text)} {_why_no_number(plain)}")
    number = _to_float(matches[0])
    if len(matches) == 2:
        divisor = _to_float(matches[1])
        if divisor == 0:
            raise ValueError(f"{quoted(text)} divides by zero. Give a finite number.")
        number /= divisor
    if not math.isfinite(number):
        raise ValueError(f"{quoted(text)} is too large. Give a number below 1.8e308.")
    return number


def _to_float(numeral: re.Match[str]) -> float:
    mantissa, exponent, per_cent = numeral.groups()
    if per_cent:  # moving the exponent makes 7% the same float as 0.07, which a division does not
        return float(f"{mantissa}e{int(exponent or 0) - 2}")
    return float(numeral[0])


def parse_count(text: str) -> int:
    """Read a whole number such as `0100`, `1e6` or `1,000,000` exactly, or raise a ValueError that says why not."""
    plain = plain_text(text)
    if re.fullmatch(r"[1-9][0-9]{0,2}(\.[0-9]{3})+", plain):
        raise ValueError(f"{quoted(text)} may have a decimal point or a thousands separator. Write it without either.")
    if re.fullmatch(r"[1-9][0-9]{0,2}([,'\s][0-9]{3})+", plain):
        return int(re.sub(r"\D", "", plain))
    match = _NUMBER.fullmatch(plain)
    if match and not match[3]:
        whole, _, fraction = match[1].replace("_", "").partition(".")
        exponent = int(match[2] or 0) - len(fraction)
        if exponent > _MAX_CHARACTERS:
            raise ValueError(f"{quoted(text)} is too large. Give a smaller whole number.")
        scaled: int = int(whole + fraction) * 10 ** max(exponent, 0)
        divisor: int = 10 ** min(max(-exponent, 0), _MAX_CHARACTERS)
        if scaled % divisor == 0:
            return scaled // divisor
    raise ValueError(f"{quoted(text)} is not a whole number. Write one such as 8, 200_000 or 1e6.")


def plain_text(text: str) -> str:
    """With ASCII digits and signs, and no typographic quotes."""
    if len(text) > _MAX_CHARACTERS:
        raise ValueError(f"{quoted(text)} is too long for a number. Give at most {_MAX_CHARACTERS} characters.")
    return (text if text.isascii() else text.translate(_PLAIN)).strip()


def _why_no_number(plain: str) -> str:
    word = plain.lower().lstrip("+-.")
    if word == "nan":
        return "is NaN, not a number. Give a finite number."
    if word in ("inf", "infinity"):
        return "is infinite. Give a finite number."
    if re.fullmatch(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}", plain):
        return "looks like a calendar date. Give a number, such as 0.5."
    if re.search(r"[0-9%] *[,;] *[-+.0-9]", plain):
        return (
            "has a comma or semicolon, which may mark decimals, thousands or a list. "
            "Write decimals with a point, thousands with no separator, and a list as [0.2, 0.3]."
        )
    if "#" in plain[1:]:
        return "is not a number. Put a space before the # of a comment."
    return "is not a number. Write one such as 0.05, 5% or 1e-3, with no unit."


def fold(name: str) -> str:
    """What all spellings of a key or a name share: `Down and Out` and `down_and_out` fold alike."""
    return name if len(name) > _MAX_CHARACTERS else name.casefold().translate(_FOLDED).strip()


def find(name: str, choices: Iterable[str]) -> str | None:
    """The choice of which `name` is a spelling."""
    choices = tuple(choices)
    if name in choices:
        return name
    folded = fold(name)
    return next((choice for choice in choices if fold(choice) == folded), None)


def nearest(name: str, choices: Iterable[str]) -> str | None:
    """The choice of which `name` is most likely a misspelling."""
    from difflib import get_close_matches

    folded = {fold(choice): choice for choice in choices}
    return next((folded[match] for match in get_close_matches(fold(name[:60]), folded, n=1)), None)


def quoted(text: str) -> str:
    """A user's text, made short and printable for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
