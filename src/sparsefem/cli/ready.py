"""`sparsefem new`: a copy of a ready study, in which to put one's own files."""

import re
import shutil
from pathlib import Path

from sparsefem.errors import InputError
from sparsefem.files import staged
from sparsefem.io.toml import read_toml

_PACKED = Path(__file__).with_name("checkout")  # What a wheel holds of it: see pyproject.toml.
CHECKOUT = _PACKED if _PACKED.is_dir() else Path(__file__).parents[3]
_STUDIES = CHECKOUT / "examples" / "studies"
_SHARED_MESH = re.compile(r'(?<=^mesh = ")\.\./[^"]+', re.MULTILINE)


def ready_studies() -> dict[str, str]:
    """Their titles, by name."""
    paths = sorted(_STUDIES.glob("*/study.toml"))
    return {path.parent.name: read_toml(path)[1]["title"] for path in paths}


def copy_study(name: str, folder: Path) -> Path:
    """Copy it with its tables and its mesh, and give the study file. Nothing is overwritten."""
    if name not in (known := ready_studies()):
        raise InputError(f'There is no ready study "{name}". There are: {", ".join(known)}.')
    source = _STUDIES / name
    text = (source / "study.toml").read_text("utf-8")
    files = [path for path in source.iterdir() if path.suffix in (".csv", ".ohm", ".toml")]
    files += [source / mesh for mesh in _SHARED_MESH.findall(text)]
    if taken := sorted(path.name for path in files if (folder / path.name).exists()):
        raise InputError(f"{folder} already holds {', '.join(taken)}. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    with staged(folder) as scratch:
        for path in files:
            shutil.copyfile(path, scratch / path.name)
        beside = _SHARED_MESH.sub(lambda mesh: Path(mesh[0]).name, text)
        (scratch / "study.toml").write_text(beside, "utf-8")
    return folder / "study.toml"
