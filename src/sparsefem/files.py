"""Writing files so that a failure leaves the earlier ones whole."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sparsefem.errors import InputError


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder`, each atomically, if nothing goes wrong."""
    try:
        with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as scratch:
            yield Path(scratch)
            written = sorted(Path(scratch).iterdir())
            for path in written:
                with path.open("rb+") as file:
                    os.fsync(file.fileno())
                if (folder / path.name).is_dir():
                    raise InputError(f"{folder / path.name} is a folder, so it cannot be written.")
            for path in written:
                path.replace(folder / path.name)
    except OSError as error:
        raise InputError(f"Nothing can be written to {folder}: {error.strerror}.") from None
