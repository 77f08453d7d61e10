"""A file's bytes, with the marks of editors and systems undone."""

import codecs
import gzip
import re
from pathlib import Path

from sparsefem.errors import InputError
from sparsefem.machine import require_memory

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAYS_BINARY = re.compile(rb"\n(BINARY\r?\n|format binary_)")
_COPIES = 4  # A reader holds at least this many times a file's bytes.


def content_of(path: Path) -> bytes:
    """A binary file as it is, and a text in UTF-8 with Unix line ends. Either may be gzipped."""
    try:
        _require_room(path.stat().st_size)
        content = path.read_bytes() if path.is_file() else None
    except FileNotFoundError:
        raise InputError("The file does not exist.") from None
    except OSError as error:
        raise InputError(f"It cannot be opened: {error.strerror}.") from None
    if content is None:
        raise InputError("It is a folder or a device. Name a mesh file.")
    if content.startswith(b"\x1f\x8b\x08"):
        content = _unzipped(path)
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            content = content.decode(encoding, errors="replace").encode()
            break
    if b"\0" not in content and not _SAYS_BINARY.search(content[:400]):
        if not content.isascii():
            content = decoded(content).replace("\xa0", " ").encode()
        if b"\r" in content:
            content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        content = content.removesuffix(b"\x1a")  # The end of a file, as DOS marks it.
    if not content or content.isspace():
        raise InputError("The file is empty.")
    return content


def decoded(text: bytes) -> str:
    """Text in UTF-8, or else in the code page of Windows."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


def beside(path: Path, name: str) -> Path:
    """A file that the one at `path` refers to, perhaps as Windows spells it."""
    named = Path(name.strip().strip("\"'").replace("\\", "/"))
    for place in path.parent / named, named, path.parent / named.name:
        if place.is_file():
            return place
    raise InputError(f"It needs the file {named}, which is missing. Put it in the same folder.")


def _require_room(size: int) -> None:
    require_memory(_COPIES * size, f"A file of {size / 1e9:,.1f} GB", "Use a coarser mesh.")


def _unzipped(path: Path) -> bytes:
    parts = []
    with gzip.open(path) as stream:
        while part := stream.read(1 << 24):
            parts.append(part)
            _require_room(len(parts) << 24)
    return b"".join(parts)
