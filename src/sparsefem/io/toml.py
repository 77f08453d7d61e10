"""TOML as it comes out of editors, mails and web pages."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from sparsefem.errors import InputError
from sparsefem.io.tables.files.delimited import lines_of
from sparsefem.io.tables.sheets import quoted, read_text

_FENCE = re.compile(r"\s*(```|~~~)[`~]* ?\w*\s*")
_STRING = r'''"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*'''
_ODD_SPACE = re.compile(rf"({_STRING})|[^\S \t\n]|[\u200b\u2060]")
_ADVICE = (
    (r'"[^"]*\\', "Use / in paths."),
    (r"[“”„‘’]", 'Use straight quotes: ".'),
    (r"=\s*[-+]?\d+,\d|(?<![\w.])\.\d|\d\.(?!\d)", "Write numbers like 0.5 and 2.0."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in small letters."),
    (r"=\s*[-+]?[\d.]+ *(?![eE][-+\d])[a-zA-Z°%]", "Leave the unit out."),
    (r"=\s*(?!true|false|inf|nan)[a-zA-Z]|\w +\w+ *=", "Put words and names in quotes."),
    (r"^\s*\w+\s*:", "Write key = value."),
)


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """The text and its tables. Any line end serves, any space, and a Markdown fence around it."""
    lines = lines_of(text := read_text(path))
    try:
        return text, tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        fences = [index for index, line in enumerate(lines) if _FENCE.fullmatch(line)]
    if len(fences) == 2 and not any(
        "=" in line for line in lines[: fences[0]] + lines[fences[1] :]
    ):
        lines = [line * (fences[0] < index < fences[1]) for index, line in enumerate(lines)]
    text = _ODD_SPACE.sub(lambda found: found[1] or " ", "\n".join(lines))
    try:
        return text, tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_advice(str(error), text)}") from None


def _advice(message: str, text: str) -> str:
    """The line that the message names, and what seems wrong with it."""
    if not (place := re.search(r"line (\d+), column (\d+)", message)):
        return " A quote or a bracket may be left open."
    line = text.split("\n")[int(place[1]) - 1]
    sign, shown = line[int(place[2]) - 1 :][:1], f" The line is {quoted(line.strip())}."
    if _FENCE.fullmatch(line):
        return f"{shown} Delete this Markdown fence, and the text outside it."
    code = re.sub(r'"[^"\\]*"|#.*', '""', line)
    advice = next((words for pattern, words in _ADVICE if re.search(pattern, code)), "")
    if not advice and not sign.isascii():
        advice = f"Replace the {unicodedata.name(sign, 'odd sign').lower()} in it."
    return f"{shown} {advice}".rstrip()
