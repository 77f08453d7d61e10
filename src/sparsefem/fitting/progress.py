"""A progress bar for runs that someone is watching."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LONG = 2.0  # Seconds, after which a run gets a bar that was not asked for.


@contextmanager
def progress_bar(name: str, progress: bool | None) -> Iterator[Callable[[str], None]]:
    """A function that counts a step, and shows some words on it."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if progress is None else progress):
        yield lambda words: None
        return
    from tqdm import tqdm

    with tqdm(desc=name, delay=0 if progress else _LONG, leave=bool(progress)) as bar:

        def show(words: str) -> None:
            bar.set_postfix_str(words, False)
            bar.update()

        yield show
