"""The filled cells of an xlsx workbook (ECMA-376).

openpyxl pads every row out to its last formatted cell, and gives either a formula or its value.
So only its rules for dates are used here.
"""

import datetime
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from sparsefem.errors import InputError

MOST_UNPACKED = 500_000_000
MOST_CELLS = 50_000_000
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, ParseError, LookupError, ValueError, OverflowError, EOFError,
    OSError, RuntimeError,
)  # fmt: skip
_Rows = list[tuple[int, list[str | float]]]


def worksheets(path: Path, content: bytes) -> dict[str, _Rows]:
    """Each sheet's rows that are not empty, with their numbers.

    Dates and times become text. A formula that was never computed stands as "=" and its text.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
                raise InputError(
                    f"{path} unpacks to over {MOST_UNPACKED / 1e6:.0f} MB. Save it as CSV."
                )
            book = _Workbook(path, archive)
            return {name: book.rows(part) for name, part in book.sheets.items()}
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged, cut short, or no xlsx workbook ({error!r}). Save it anew."
        ) from None


class _Workbook:
    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self._path, self._archive, self._cells = path, archive, 0
        main = dict(self._links("").values())["officeDocument"]
        links = self._links(main)
        parts = dict(links.values())
        self.sheets, settings = dict[str, str](), dict[str, str]()
        for element in self._elements(main, "sheet", "workbookPr", "calcPr"):
            link = next((v for name, v in element.items() if name.endswith("}id")), None)
            if link is None:
                settings |= element.attrib
            elif links[link][0] == "worksheet":
                self.sheets[element.attrib["name"]] = links[link][1]
        self._epoch = MAC_EPOCH if settings.get("date1904") in ("1", "true") else WINDOWS_EPOCH
        self._unfinished = settings.get("fullCalcOnLoad") in ("1", "true")
        self._strings = [_text(item) for item in self._elements(parts.get("sharedStrings"), "si")]
        self._clocks = self._clock_formats(parts.get("styles"))

    def rows(self, part: str) -> _Rows:
        """The rows of one sheet, each up to its last filled cell."""
        rows: _Rows = []
        zeros, computed, number = list[tuple[list[str | float], int, str]](), set[int](), 0
        for row in self._elements(part, "row"):
            number, column = int(float(row.get("r", number + 1))), -1
            space, cells = row.tag.removesuffix("row"), list[str | float]()
            for cell in row.iterfind(space + "c"):
                letters = cell.get("r", "").rstrip("0123456789")
                column = column_index_from_string(letters) - 1 if letters else column + 1
                stored, formula = cell.findtext(space + "v"), cell.findtext(space + "f")
                value = self._value(cell, stored)
                if formula is not None and not stored and cell.get("t") != "str":
                    value = "=" + formula
                elif formula is not None and stored == "0":
                    zeros.append((cells, column, "=" + formula))
                elif formula is not None:
                    computed.add(column)
                if value != "":
                    cells += [""] * (column + 1 - len(cells))
                    cells[column] = value
            if cells:
                rows.append((number, cells))
                self._count(len(cells))
        # A program that cannot compute stores 0, and asks the spreadsheet to compute on opening.
        for cells, column, formula in zeros if self._unfinished else ():
            if column not in computed:
                cells[column] = formula
        return rows

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > MOST_CELLS:
            raise InputError(
                f"{self._path} spans over {MOST_CELLS:,} cells. Delete what lies beside the table."
            )

    def _value(self, cell: Element, stored: str | None) -> str | float:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            return "".join(_text(child) for child in cell if child.tag.endswith("}is"))
        if not stored or kind not in ("n", "s", "b"):
            return (stored or "").strip()
        if kind != "n":
            return self._strings[int(stored)] if kind == "s" else str(stored != "0").upper()
        shown = self._clocks.get(cell.get("s", "0"))
        return float(stored) if shown is None else self._clock(float(stored), shown)

    def _clock(self, days: float, shown: str) -> str:
        """As text, and with the parts that the sheet shows where that loses nothing."""
        if not 0 <= days < 2.9e6:
            return "#VALUE!"
        dated = bool(re.search("[dy]", shown))
        if days >= 1 and not is_timedelta_format(shown):
            moment: datetime.datetime = from_excel(days, self._epoch)
            if dated or days > 365:
                return str(moment).removesuffix("" if "h" in shown else " 00:00:00")
        minutes, thousandths = divmod(round(days * 86_400_000), 60_000)
        if not dated and "h" not in shown:
            return f"{minutes}:{thousandths / 1000:06.3f}"
        seconds = f":{thousandths / 1000:06.3f}" if thousandths or "s" in shown else ""
        return f"{minutes // 60}:{minutes % 60:02}{seconds}"

    def _clock_formats(self, part: str | None) -> dict[str, str]:
        """The format of each style that shows a date or a time."""
        formats, styles = {str(key): code for key, code in BUILTIN_FORMATS.items()}, list[str]()
        for group in self._elements(part, "numFmts", "cellXfs"):
            if group.tag.endswith("numFmts"):
                formats |= {item.attrib["numFmtId"]: item.attrib["formatCode"] for item in group}
            else:
                styles = [item.get("numFmtId", "0") for item in group]
        codes = {str(style): formats.get(key, "")[:255] for style, key in enumerate(styles)}
        return {style: code.lower() for style, code in codes.items() if is_date_format(code)}

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", name + ".rels")
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self._elements(listing, "Relationship")
        }

    def _elements(self, part: str | None, *names: str) -> Iterator[Element]:
        """The elements of these names, in any namespace. Each is emptied after its turn."""
        if part is not None:
            endings = tuple("}" + name for name in names)
            with self._archive.open(part) as stream:
                for _, element in iterparse(stream):
                    if element.tag.endswith(endings):
                        yield element
                        element.clear()


def _text(item: Element) -> str:
    """Plain or rich text, without its phonetic guides."""
    runs = item.findall("{*}t") + item.findall("{*}r/{*}t")
    return "".join(run.text or "" for run in runs).replace("_x000D_", "").strip()
