"""What the title of a column says: a sensor, the time, or something else."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

Role = Literal["sensor", "time", "name", "value", "label", "aside", "x", "y", "z", "other"]


def _called(role: Role, titles: str) -> dict[str, Role]:
    return dict.fromkeys(titles.split(), role)


_NAMES = _called("name", "name sensor sensorname sensorid id label")
POSITION_TITLES = _NAMES | _called("x", "x") | _called("y", "y") | _called("z", "z")
READING_TITLES = (
    _NAMES
    | _called("time", "time t times timestamp datetime elapsed elapsedtime seconds date xvalue")
    | _called("value", "value reading temperature measurement")
    | _called("label", "experiment comment comments note notes remark remarks")
    | _called("aside", "# no. nr. record scan index row sample unit units site_no")
)
_TIME_WORDS = {"time", "timestamp", "datetime", "date", "elapsed"}
_FILLERS = {
    "and", "in", "of", "stamp", "relative", "since", "start", "run", "test", "unix", "mm", "ss",
}  # fmt: skip
# Of several columns of one sensor, the one with the lowest rank holds its readings.
_STATISTICS = {"avg": 1, "ave": 1, "average": 1, "mean": 1, "last": 2, "smp": 2, "min": 3, "max": 3}
_ASIDES = {
    "alarm", "flag", "status", "quality", "qc", "std", "stdev", "stddev", "sd", "sigma", "var",
    "err", "error", "uncertainty", "tmx", "tmn", "cd",
}  # fmt: skip
_LONGEST = 300
_BRACKET = re.compile(r"(.+)[\[({]([^\[({]*)[\])}]")
_WORD = re.compile(r"(?:[^\W_]|[°%])+")
_LETTER = re.compile(r"[^\W\d_eE]|[<(\[]")
_TOKEN = re.compile(_WORD.pattern + r"|\S")
_OPENING, _CLOSING = ",:<([{", ",>)]}"
_SEVERAL = re.compile(r",\S|[;\t]|\|.*\|")  # Not one cell, but a row split in the wrong places.
_SYMBOL = (
    r"(?:[kcmμun]?(?:m|s|g|l|v|a|w|pa|bar|mol|ohm|ω|hz)|hpa|(?:°|deg(?:rees?)?\.?)?[cfk]|%|pp[mb]|"
    r"psi|ft|in|h|hrs?|d|mins?|secs?|(?:second|minute|hour|day|volt|(?:milli|centi)?met(?:er|re))s?|"
    r"feet|kelvin|celsius|fahrenheit)(?:h2o)?(?:\^?-?\d)?"
)
_UNIT = re.compile(rf"{_SYMBOL}(?:[/*·]{_SYMBOL}){{0,4}}")


class Title(NamedTuple):
    """A title's meaning. `rank` is 0 if it says nothing more, and `worded` marks unknown words."""

    role: Role
    unit: str = ""
    sensor: int = -1
    rank: int = 0
    worded: bool = False


def key_of(text: str) -> str:
    """Without case and spaces."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


def is_unit(text: str) -> bool:
    """Whether this is a usual unit."""
    return len(text) < 30 and bool(_UNIT.fullmatch(key_of(text)))


class Titles:
    """Reads titles, given those that are `known` and the sensors' `names`."""

    def __init__(self, known: Mapping[str, Role], names: Sequence[str] = ()) -> None:
        self._known, self.names = known, names
        self.places = {key_of(name): place for place, name in enumerate(names)}

    def __call__(self, text: str) -> Title:
        """The meaning of one title."""
        if not text:
            return Title("other")
        if (place := self.places.get(key_of(text))) is not None:
            return Title("sensor", sensor=place)
        if len(text) > _LONGEST or not (text[:1] in "#%eE" or _LETTER.search(text)):
            return Title("other")
        bare = text.lstrip("#% ")
        forms = (text, ""), (bare, ""), _parts(bare)
        keys = [(key_of(form), unit) for form, unit in forms]
        for key, unit in keys + [(key.replace("_", ""), unit) for key, unit in keys]:
            if key in self.places and not (_TIME_WORDS | _ASIDES) & {*unit.lower().split()}:
                return Title("sensor", unit, self.places[key])
            role = self._known.get(key)
            if role and (role != "value" or key_of(unit) not in self.places):
                return Title(role, unit)
        return Title("other") if _SEVERAL.search(text) else self._among_words(text)

    def _among_words(self, text: str) -> Title:
        """A title in which a logger or a person has put more than the name."""
        text = unicodedata.normalize("NFKC", text).casefold()
        key, rest = self._without_name(text)
        stem, bracket = _parts(rest)
        words, inner = _WORD.findall(stem), _WORD.findall(bracket)
        units = [word for word in words[0 if key else 1 :] if word != "in" and is_unit(word)]
        units = [word for word in units if not (key and word in _STATISTICS)]
        serial = ":" in bracket or (len(bracket) > 3 and bracket.isdigit())
        unit = bracket if bracket and not serial else "".join(units[-1:])
        more = {word for word in words if word not in (*units, "in", "deg", *_STATISTICS)}
        if _TIME_WORDS.intersection(words + inner):
            return Title("time", unit, rank=int(bool(key or more - _TIME_WORDS - _FILLERS)))
        if _ASIDES.intersection(words + inner):
            return Title("aside")
        if key:
            rank = max((_STATISTICS.get(word, 1) for word in words + inner), default=1)
            return Title("sensor", unit, self.places[key], rank, bool(more))
        if units and len(more) == 1 and (role := self._known.get(words[0])):
            return Title(role, unit, worded=True)
        return Title("other", unit)

    def _without_name(self, text: str) -> tuple[str, str]:
        """The key of the one sensor that is named, if any, and the rest of the title."""
        stem, bracket = _parts(text)
        # An element of an array has its statistic before the index, as in T_Avg(3).
        array, _, statistic = stem.rpartition("_")
        if (key := key_of(f"{array}({bracket})")) in self.places:
            return key, statistic
        found = list(self._mentions(text))
        # A name between punctuation is surer than one among words. The last bracket may be a unit.
        outer = [(start, end) for start, end in found if start < len(stem)]
        apart = [
            (start, end)
            for start, end in (found if ":" in bracket else outer)
            if text[:start].rstrip()[-1:] in _OPENING and text[end:].lstrip()[:1] in _CLOSING
        ]
        if len(outer) == 2 and is_unit(text[slice(*outer[1])]):
            outer.pop()
        chosen = apart[-1:] or outer or (found if key_of(bracket) in self.places else [])
        if len(chosen) != 1:
            return "", text
        start, end = chosen[0]
        return key_of(text[start:end]), f"{text[:start]} {text[end:]}"

    def _mentions(self, text: str) -> Iterator[tuple[int, int]]:
        """Where whole words spell a name. Of those that overlap, the first and longest."""
        tokens, covered = list(_TOKEN.finditer(text)), 0
        for first, token in enumerate(tokens):
            if token.start() >= covered and token[0] in self._beginnings:
                spelt = ""
                for following in tokens[first:]:
                    if (spelt := spelt + following[0]) not in self._beginnings:
                        break
                    covered = following.end() if spelt in self.places else covered
                if covered > token.start():
                    yield token.start(), covered

    @cached_property
    def _beginnings(self) -> set[str]:
        return {key[: end + 1] for key in self.places for end in range(min(len(key), _LONGEST))}


def _parts(text: str) -> tuple[str, str]:
    """What stands before a closing bracket's opening, and what within."""
    found = _BRACKET.fullmatch(text.rstrip())
    return (found[1].rstrip(), found[2].strip()) if found else (text, "")
