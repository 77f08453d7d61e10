"""Numbers as text: in aligned columns, and with their nouns."""

import codecs
import unicodedata
from collections.abc import Mapping, Sequence

PLAIN_SIGNS = "sparsefem.plain"
"""The `errors` of a stream, by which it spells out the signs that its encoding lacks."""

_MOST_ROWS = 20
_SPELT = {
    "±": "+/-", "×": "x", "·": "*", "−": "-", "–": "-", "—": "-", "…": "...", "°": "deg ",
    "²": "^2", "³": "^3", "µ": "u", "μ": "u", "Ω": "Ohm ", "≤": "<=", "≥": ">=", "≈": "~",
    "→": "->", "σ": "sigma",
}  # fmt: skip


def table(columns: Mapping[str, Sequence[str]]) -> str:
    """The columns under their headings. A long table ends with a count of the rest."""
    widths = [max(map(len, [title, *cells[:_MOST_ROWS]])) for title, cells in columns.items()]
    rows = [tuple(columns), *zip(*columns.values(), strict=True)]
    lines = [
        "  " + "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))
        for row in rows[: _MOST_ROWS + 1]
    ]
    if len(rows) > _MOST_ROWS + 1:
        lines.append(f"  and {len(rows) - _MOST_ROWS - 1:,} more")
    return "\n".join(lines)


def figures(values: Sequence[float], digits: int = 6) -> list[str]:
    """A column of numbers with the same number of decimals, where their size allows it."""
    largest = max(map(abs, values), default=0)
    if not 1e-3 <= largest < 10.0 ** max(9, digits):
        return [f"{value:.{digits - 1}e}" if value else "0" for value in values]
    exponent = int(f"{largest:e}".partition("e")[2])
    decimals = max(digits - 1 - exponent, 3 if exponent >= 4 else 0)
    return [f"{value:.{decimals}f}" for value in values]


def with_error(value: str, error: float) -> str:
    """Two digits of the error, as 140 and not as 1.4e+02."""
    return f"{value} ± {float(f'{error:.2g}'):g}"


def counted(count: int, noun: str) -> str:
    """A count with its noun: 1 source, 2 sources."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str]) -> str:
    """Words as in a sentence: a, b and c."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    sign = error.object[error.start]
    bare = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    return _SPELT.get(sign) or bare or ascii(sign)[1:-1], error.start + 1


codecs.register_error(PLAIN_SIGNS, _spelt_out)
