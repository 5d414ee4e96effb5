"""Tells one build of the package from another, which the version number does not."""

import hashlib
from functools import cache
from pathlib import Path

_SOURCES = "[!.]*.py", "[!.]*.txt"  # the code and its tables, without what editors and file managers leave beside them


@cache
def build_digest() -> str:
    """Of the source, whatever its line ends."""
    package = Path(__file__).parent
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for kind in _SOURCES for path in package.rglob(kind)):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
