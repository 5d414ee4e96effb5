"""A file's bytes to text, whatever saved it."""

import codecs
import re

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_FORMATS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"{\\rtf", b"\x93NUMPY")
_WIDE_SPACES = "\u00a0\u2002\u2003\u2007\u2009\u202f\u3000"
_FENCE = re.compile(r"(?m)^ *(```+|~~~+) ?\w* *$")  # of Markdown, which comes along when a block is copied
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"


def read_text(path: str, max_bytes: int) -> str:
    """The text of a file, with plain spaces and line ends and no fences. A ValueError says what is wrong with it."""
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise ValueError("does not exist. Check the path.") from None
    except IsADirectoryError:
        raise ValueError("is a folder. Give the path of a file.") from None
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}). Check the path and its permissions.") from None
    except ValueError:
        raise ValueError("has a character that no file name can have. Check the path.") from None
    if len(data) > max_bytes:
        raise ValueError(f"is larger than the limit of {max_bytes // 2**20} MB. Check that it is the right file.")
    text = _decode(data).rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if data.startswith(_BINARY_FORMATS) or "\0" in text:
        raise ValueError("is not plain text. Save it as text in UTF-8, or from a spreadsheet as CSV.")
    for space in _WIDE_SPACES:
        text = text.replace(space, " ")
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return _FENCE.sub("", text) if "```" in text or "~~~" in text else text


def _decode(data: bytes) -> str:
    """By its byte-order mark; else as UTF-16 if every other byte is mostly 0; else as UTF-8 or Windows-1252."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    even, odd = data[0:400:2], data[1:400:2]
    if 2 * odd.count(0) > len(odd):
        return data.decode("utf-16-le", "replace")
    if 2 * even.count(0) > len(even):
        return data.decode("utf-16-be", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Byte by byte, since a comment in Windows-1252 may have been pasted into a file in UTF-8.
        text = data.decode(errors="surrogateescape")
        while stray := re.search("[\udc80-\udcff]", text):
            text = text.replace(stray[0], bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"))
        return text
