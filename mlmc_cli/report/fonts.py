"""Fonts for text that a user chose, in whatever script."""

import unicodedata
from collections.abc import Iterator

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from mlmc_cli.report.text import escape

FONTS = ["STIXGeneral", "DejaVu Sans"]  # both come with matplotlib
LONGEST_TITLE = 64


def drawable(text: str, longest: int = LONGEST_TITLE) -> tuple[str, list[str]]:
    """The text as one line that fits a page, and fonts that cover it. A letter that no font has becomes its escape."""
    text = unicodedata.normalize("NFC", text)
    missing = {character for character in text if character.isprintable()}
    unprintable = set(text) - missing
    families = []
    for family in _families():
        font = get_font(findfont(FontProperties(family=[family])))
        if found := {character for character in missing if font.get_char_index(ord(character))}:
            families.append(family)
            missing -= found
        if not missing:
            break
    shown = "".join(escape(character) if character in missing | unprintable else character for character in text)
    if len(shown) > longest:
        shown = shown[: longest - 1] + "…"
    return shown, FONTS + [family for family in families if family not in FONTS]


def _families() -> Iterator[str]:
    """Our fonts, then the upright TrueType fonts of the machine."""
    yield from FONTS
    upright = (font for font in fontManager.ttflist if font.style == "normal" and font.weight == 400)
    names = {font.name for font in upright if font.fname.lower().endswith((".ttf", ".ttc"))}
    # A "last resort" font claims every letter and draws a box for each.
    yield from sorted(name for name in names if "lastresort" not in name.lower().replace(" ", ""))
