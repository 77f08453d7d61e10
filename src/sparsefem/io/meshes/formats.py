"""Choosing a reader, and keeping meshio from printing or ending the program."""

import codecs
import io
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import meshio

from sparsefem.errors import InputError
from sparsefem.io.meshes.gmsh import read_gmsh
from sparsefem.mesh.contents import Contents, from_meshio

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def silenced() -> Iterator[io.StringIO]:
    """Collect what meshio prints."""
    printed = io.StringIO()
    with redirect_stdout(printed), redirect_stderr(printed), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield printed


def formats_of(path: Path) -> list[str]:
    """Meshio's formats for the file's ending, in any letter case."""
    name, known = path.name.lower(), meshio.extension_to_filetypes
    found = [kind for ending in known if name.endswith(ending) for kind in known[ending]]
    if not found:
        raise InputError(
            f"The ending {path.suffix!r} names no mesh format. "
            f"These do: {', '.join(sorted(known))}."
        )
    return found


def read_contents(path: Path) -> Contents:
    """What the file holds, or an `InputError` that says why it cannot be read."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError("The file does not exist.") from None
    except OSError as error:
        raise InputError(f"It cannot be opened: {error.strerror}.") from None
    if not content.strip():
        raise InputError("The file is empty.")
    with tempfile.TemporaryDirectory() as folder, silenced() as printed:
        try:
            return _read(path, content, Path(folder) / path.name)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            cause = printed.getvalue() if isinstance(error, SystemExit) else repr(error)
            raise InputError(
                "It cannot be read as a mesh: it is damaged, or its format is not the one that "
                f"its ending names ({' '.join(cause.split())[:200]})."
            ) from error


def _read(path: Path, content: bytes, scratch: Path) -> Contents:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding:
        content = content.decode(encoding).encode()
    if content[:100].lstrip().startswith((b"$MeshFormat", b"$Comments")):
        return read_gmsh(content, scratch)
    formats = formats_of(path)
    if "ansys" in formats and not content[:100].lstrip().startswith(b"("):
        raise InputError("It starts neither with Gmsh's $MeshFormat nor as an Ansys mesh does.")
    if formats == ["xdmf"]:
        return _read_xdmf(path)
    if encoding:
        scratch.write_bytes(content)
    return from_meshio(meshio.read(scratch if encoding else path, formats[0]))


def _read_xdmf(path: Path) -> Contents:
    from sparsefem.io.meshes.xdmf import read_first_grid

    try:
        return from_meshio(meshio.xdmf.read(path))
    except (meshio.ReadError, ValueError, KeyError):
        return from_meshio(read_first_grid(path))
