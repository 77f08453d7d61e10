"""A place in a file, from which words, lines and counted numbers are taken.

Every step moves on or raises, and nothing is allocated on a count's word alone. So no reader can
wait at the end of a file, or take fewer things than the file announces.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sparsefem.arrays import Array, Indices
from sparsefem.errors import InputError, warn
from sparsefem.io.meshes.saved import content_of, decoded

_LINE, _WORD = re.compile(rb"\S[^\n]*"), re.compile(rb"\S+")
_SPACE = re.compile(rb"\s|\Z")
_PLAIN = b"0123456789 \t\n"
_WINDOW = 1 << 18  # Bytes of text that are split into words at once.


def early_end(lack: str) -> InputError:
    """The error for a file that stops before it is whole."""
    return InputError(f"It ends early, as if cut short: {lack}. Copy or export it again.")


def real(word: str | bytes) -> float:
    """A number, whose exponent may have Fortran's D."""
    try:
        return float(word)
    except ValueError:
        return float((word if isinstance(word, str) else decoded(word)).lower().replace("d", "e"))


class Cursor:
    """`order` is NumPy's mark of the byte order while numbers are binary, and empty for text."""

    def __init__(self, path: Path, data: bytes | None = None) -> None:
        self.path = path
        self.data = content_of(path) if data is None else data
        self.at = 0
        self.order = ""
        self._last = -1

    def drop(self, comments: bytes) -> None:
        """Remove what matches a pattern. Do so before reading."""
        self.data = re.sub(comments, b"", self.data, flags=re.MULTILINE)

    def place(self) -> str:
        """The line that was read last, for a message."""
        if self._last < 0 or self.order:
            return ""
        start = self.data.rfind(b"\n", 0, self._last) + 1
        text = decoded(self.data[max(start, self._last - 30) :][:60].partition(b"\n")[0])
        number = self.data.count(b"\n", 0, start) + 1
        return f" at line {number}, {text.strip()!r}"

    def peek(self) -> str:
        """The next word, which is not taken. It is empty at the end."""
        found = _WORD.search(self.data, self.at)
        return decoded(found[0]) if found else ""

    def word(self, what: str) -> str:
        """The next word."""
        return self._take(_WORD, what)

    def line(self, what: str) -> str:
        """The next line that is not blank, without the spaces around it."""
        line = self._take(_LINE, what).rstrip()
        self.at += 1
        return line

    def lines(self) -> Iterator[str]:
        """Each further line that is not blank. Other things may be taken in between."""
        while found := _LINE.search(self.data, self.at):
            self._last, self.at = found.start(), found.end() + 1
            yield decoded(found[0].rstrip())
        self._last = -1  # Whatever fails from here on is not the last line's fault.

    def rows(self, count: int, noun: str) -> Iterator[list[str]]:
        """The words of each of `count` lines."""
        lines = self.lines()
        for held in range(count):
            if (line := next(lines, None)) is None:
                raise early_end(f"it announces {count:,} {noun}, and holds {held:,}")
            yield line.split()

    def until(self, closing: bytes) -> bytes:
        """All up to a closing word, which is taken too."""
        end = self.data.find(closing, self.at)
        if end < 0:
            raise early_end(f"it lacks {decoded(closing)}")
        start, self.at = self.at, end + len(closing)
        return self.data[start:end]

    def integer(self, what: str, code: str = "i4") -> int:
        """One whole number, which has NumPy's type `code` if it is binary."""
        if not self.order:
            return int(self.word(what))
        size = int(code[1])
        if len(chunk := self.data[self.at : self.at + size]) < size:
            raise early_end(f"it lacks {what}")
        self.at += size
        return int.from_bytes(chunk, "big" if self.order == ">" else "little", signed="i" in code)

    def numbers(self, count: int, code: str, noun: str) -> Array:
        """`count` numbers of NumPy's type `code`, as 64-bit integers or floats."""
        return self.table(count, 1, code, noun)[:, 0]

    def table(self, count: int, width: int, code: str, noun: str) -> Array:
        """`(count, width)` numbers, however they are spread over lines."""
        if count < 0 or width < 1:
            raise ValueError(f"a count of {count} by {width}")
        wide = float if code[0] == "f" else np.int64
        if self.order:
            stored = self.records(count, np.dtype((self.order + code, (width,))), noun)
            return stored.astype(wide)
        parts, missing = [np.zeros(0, wide)], count * width
        while missing:
            if self.at >= len(self.data):
                held = (count * width - missing) // width
                raise early_end(f"it announces {count:,} {noun}, and holds {held:,}")
            parts.append(self._parsed(missing, wide, f"{count:,} {noun}"))
            missing -= len(parts[-1])
        values = np.concatenate(parts).reshape(count, width)
        return values.astype("f4").astype(float) if code == "f4" else values

    def columns(self, count: int, layout: list[tuple[str, int]], noun: str) -> list[Array]:
        """A table whose rows have runs of several types, as `(code, width)`: one array for each."""
        if self.order:
            fields = [(f"f{i}", self.order + code, (n,)) for i, (code, n) in enumerate(layout)]
            stored = self.records(count, np.dtype(fields), noun)
            runs = [stored[name] for name, *_ in fields]
        else:
            ends = np.cumsum([width for _, width in layout])
            runs = np.split(self.table(count, int(ends[-1]), "f8", noun), ends[:-1], axis=1)
        return [
            run.astype(code).astype(float) if code[0] == "f" else whole(run)
            for run, (code, _) in zip(runs, layout, strict=True)
        ]

    def records(self, count: int, layout: np.dtype[np.generic], noun: str) -> Array:
        """Binary records, as a view of the file."""
        held = max(len(self.data) - self.at, 0) // max(layout.itemsize, 1)
        if not 0 <= count <= held:
            raise early_end(f"it announces {count:,} {noun}, and holds {held:,}")
        start, self.at = self.at, self.at + count * layout.itemsize
        return np.frombuffer(memoryview(self.data)[start : self.at], layout)

    def finish(self, noun: str) -> None:
        """Refuse numbers after the last that were announced."""
        if not self.order and re.match(r"[-+.]?\d", self.peek()):
            self.word(noun)
            raise InputError(f"It holds more {noun} than it announces{self.place()}.")

    def doubt_last_coordinate(self) -> None:
        """Call this after a coordinate. Unlike a node's number, half of one is not seen later."""
        if self.at >= len(self.data) and not self.data[-1:].isspace():
            warn(
                f"{self.path.name} ends in a coordinate with no line end after it, so it may be "
                "cut short. If that number is whole, end the line."
            )

    def _take(self, pattern: re.Pattern[bytes], what: str) -> str:
        found = pattern.search(self.data, self.at)
        if found is None:
            raise early_end(f"it lacks {what}")
        self._last, self.at = found.span()
        return decoded(found[0])

    def _space_after(self, distance: int) -> int:
        space = _SPACE.search(self.data, self.at + distance)
        return space.start() if space else len(self.data)

    def _parsed(self, most: int, wide: type, what: str) -> Array:
        start = self.at
        if wide is not float and most > 200:  # So few bytes cannot hold too many numbers.
            end = self._space_after(min(2 * most - 2, _WINDOW))
            # NumPy's parser is the fastest, but safe only on plain digits.
            if (text := self.data[start:end].strip()) and not text.translate(None, _PLAIN):
                self.at = end
                return np.fromstring(text, np.int64, sep=" ")
        end = self._space_after(min(24 * most + 16, _WINDOW))
        words = self.data[start:end].split(None, min(most, _WINDOW))
        self.at = end - (len(words.pop()) if len(words) > most else 0)
        try:
            return np.fromiter(map(float if wide is float else int, words), wide, len(words))
        except ValueError:
            values = []
        for found in _WORD.finditer(self.data, start, self.at):
            try:
                values.append(real(found[0]))
            except ValueError:
                self._last = found.start()
                raise InputError(
                    f"Its list of {what} ends early or is damaged{self.place()}."
                ) from None
        return np.array(values) if wide is float else whole(np.array(values))


def whole(values: Array) -> Indices:
    """Numbers as integers, which they must be."""
    integers = values.astype(np.int64)
    if values.dtype.kind == "f" and (integers != values).any():
        raise ValueError(f"{values[integers != values][0]} is no whole number")
    return integers


def all_numbers(path: Path, text: bytes, code: str, noun: str) -> Array:
    """Every number of a text that states no count."""
    space = np.frombuffer(b" " + text, np.uint8) <= ord(" ")
    count = np.count_nonzero(space[:-1] & ~space[1:])
    part = Cursor(path, text)
    return part.numbers(int(count), code, noun)
