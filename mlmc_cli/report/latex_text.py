"""Any text as LaTeX that needs no package, and an estimate of its width. Whatever a user wrote stays text."""

import re
import unicodedata

from mlmc_cli.report.text import printable

MISSING_LETTER = r"\mlmcletter"
MISSING_LETTER_DEFINITION = (
    "% A letter that LaTeX's own fonts lack is shown as its code. If your font has it, say this before the \\input:\n"
    "% \\newcommand{\\mlmcletter}[2]{#1}\n"
    "\\providecommand{\\mlmcletter}[2]{[U+#2]}\n"
)
LONGEST_WORD = 12  # digits wide; a longer word may be broken

_GREEK = "αβγδεζηθικλμνξπρσςτυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma varsigma tau upsilon "
    "varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_MATHEMATICS = dict(zip(_GREEK, _GREEK_NAMES.split(), strict=True)) | {
    "±": "pm",
    "×": "times",
    "·": "cdot",
    "≤": "leq",
    "≥": "geq",
    "≈": "approx",
    "→": "to",
    "∞": "infty",
}
_IN_T1 = {"«": "guillemotleft", "»": "guillemotright"} | dict(
    zip("ðÐþÞđĐŋŊ", ["dh", "DH", "th", "TH", "dj", "DJ", "ng", "NG"], strict=True)
)
_T1 = r"{\fontencoding{T1}\selectfont%s}"  # which LaTeX has without a package, for letters that its default lacks
_SIGNS = (
    {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*-`"}  # or they would join the line break before them, or form ligatures
    | {sign: f"${sign}$" for sign in "<>|"}
    | {sign: f"$\\{name}$" for sign, name in _MATHEMATICS.items()}
    | {sign: _T1 % f"\\{name}" for sign, name in _IN_T1.items()}
    | {sign: sign for sign in "ßæÆœŒøØłŁı¡¿§°£€¥©–—‘’“”"}  # LaTeX reads these itself
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
    | {sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "−": "$-$", "⁄": "/"}
)
_ACCENTS_ABOVE = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c", "`'^~=u.\"rHv", strict=True)
)
_ACCENTS_BELOW = {"\u0323": "d", "\u0326": "textcommabelow", "\u0327": "c", "\u0331": "b"}
_OGONEK = "\u0328"


def latex_text(text: str) -> str:
    return " ".join(map(_word, _normal(text).split(" ")))


def text_width(text: str) -> float:
    """In digits of Computer Modern, and rather too much than too little."""
    return sum(map(_letter_width, _normal(text)))


def _normal(text: str) -> str:
    """With one character for each accented letter, and with opening and closing quotation marks."""
    text = unicodedata.normalize("NFC", printable(text))
    return re.sub(r'(?<!\S)"', "“", text).replace('"', "”")


def _word(word: str) -> str:
    """A long word may be broken after a sign that parts it, or else anywhere. A space is the better place."""
    if len(word) <= 1 or text_width(word) <= LONGEST_WORD:
        return "".join(_letter(character) or _code(character) for character in word)
    pieces = re.split(r"(?<=[=/_-])(?=.)", word)
    return r"\penalty50{}".join(map(_word, pieces if len(pieces) > 1 else word))


def _code(character: str) -> str:
    return f"{MISSING_LETTER}{{{character}}}{{{ord(character):04X}}}"


def _letter(character: str) -> str | None:
    """None where LaTeX's own fonts lack it."""
    if character in _SIGNS:
        return _SIGNS[character]
    if character.isascii():
        return character
    parts = unicodedata.normalize("NFKD", character)
    if parts == character:
        return None
    if unicodedata.combining(parts[-1]):
        return _accented(parts[0], parts[1:])
    letters = [_letter(part) for part in parts]  # such as ½ or a ligature
    return None if None in letters else "".join(filter(None, letters))


def _accented(base: str, accents: str) -> str | None:
    if base in _MATHEMATICS and accents == "\u0301":  # a stressed Greek vowel
        return rf"$\acute{{\{_MATHEMATICS[base]}}}$"
    above = [accent for accent in accents if accent in _ACCENTS_ABOVE]
    below = [accent for accent in accents if accent not in _ACCENTS_ABOVE]
    if not (base.isascii() and base.isalpha()) or len(above) > 1:  # TeX cannot stack accents
        return None
    letter = f"\\{base}" if above and base in "ij" else base  # without its dot
    for accent in above + below:
        if accent == _OGONEK:
            letter = _T1 % rf"\k{{{letter}}}"
        elif command := _ACCENTS_ABOVE.get(accent) or _ACCENTS_BELOW.get(accent):
            letter = f"\\{command}{{{letter}}}"
        else:
            return None
    return letter


def _letter_width(character: str) -> float:
    if _letter(character) is None:
        return 11.0  # that of its code
    parts = [part for part in unicodedata.normalize("NFKD", character) if not unicodedata.combining(part)]
    return sum(map(_glyph_width, parts))


def _glyph_width(glyph: str) -> float:
    if glyph in " .,:;'!|[]-fijl":
        return 0.7
    if glyph.isdigit() or glyph in "acegorstz()_/":
        return 1.0
    if glyph in "bdhknpquvxy":
        return 1.15
    return 2.1 if glyph in "MWÆŒ—→∞" else 1.7
