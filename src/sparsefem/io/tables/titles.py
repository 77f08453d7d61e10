"""What the title of a column says: a sensor, the time, or something else."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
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
    | _called("aside", "# no. nr. record scan index row sample unit units")
)
_TIME_WORDS = {"time", "timestamp", "datetime", "date", "elapsed"}
_FILLERS = {"in", "of", "stamp", "relative", "since", "start", "run", "test", "unix", "mm", "ss"}
# Of several columns of one sensor, the one with the lowest rank holds its readings.
_STATISTICS = {"avg": 1, "ave": 1, "average": 1, "mean": 1, "last": 2, "smp": 2, "min": 3, "max": 3}
_ASIDES = {
    "alarm", "flag", "status", "quality", "qc", "std", "stdev", "stddev", "sd", "sigma", "var",
    "err", "error", "uncertainty", "tmx", "tmn",
}  # fmt: skip
_LONGEST, _MOST_WORDS = 300, 6
_BRACKET = re.compile(r"(.+?)\s*[\[({]([^\[({]*)[\])}]")
_WORD = re.compile(r"(?:[^\W_]|[°%])+")
_LETTER = re.compile(r"[^\W\d_eE]|[<(\[]")
_FIELD = re.compile(r"[,:;<>()\[\]{}]")
_SYMBOL = (
    r"(?:[kcmμun]?(?:m|s|g|l|v|a|w|pa|bar|mol|ohm|ω|hz)|hpa|(?:°|deg(?:rees?)?\.?)?[cfk]|%|pp[mb]|"
    r"psi|ft|in|h|hrs?|d|mins?|secs?|(?:second|minute|hour|day|volt|(?:milli|centi)?met(?:er|re))s?|"
    r"kelvin|celsius|fahrenheit)(?:\^?-?\d)?"
)
_UNIT = re.compile(rf"{_SYMBOL}(?:[/*·]{_SYMBOL}){{0,4}}")


class Title(NamedTuple):
    """A title's meaning. `rank` is 0 if it says nothing but that; `words` is what else it says."""

    role: Role
    unit: str = ""
    sensor: int = -1
    rank: int = 0
    words: frozenset[str] = frozenset()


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
        if (place := self.places.get(key_of(text))) is not None:
            return Title("sensor", sensor=place)
        if len(text) > _LONGEST or not (text[:1] in "#%eE" or _LETTER.search(text)):
            return Title("other")
        bare = text.lstrip("#% ")
        found = _BRACKET.fullmatch(bare)
        stem, bracket = (found[1], found[2].strip()) if found else (bare, "")
        forms = (text, ""), (bare, ""), (stem, bracket)
        keys = [(key_of(form), unit) for form, unit in forms]
        for key, unit in keys + [(key.replace("_", ""), unit) for key, unit in keys]:
            if key in self.places and not (_TIME_WORDS | _ASIDES) & {*unit.lower().split()}:
                return Title("sensor", unit, self.places[key])
            role = self._known.get(key)
            if role and (role != "value" or key_of(unit) not in self.places):
                return Title(role, unit)
        return self._among_words(stem, bracket)

    def _among_words(self, stem: str, bracket: str) -> Title:
        """A title in which a logger or a person has put more than the name."""
        words = [key_of(word) for word in _WORD.findall(stem)]
        inner = [key_of(word) for word in _WORD.findall(bracket)]
        name = self._name(stem, bracket)
        own = {key_of(word) for word in _WORD.findall(name)}
        words, inner = ([word for word in part if word not in own] for part in (words, inner))
        units = [word for word in words[0 if name else 1 :] if is_unit(word)]
        units = [word for word in units if word not in (("in", "min") if name else ("in",))]
        unit = bracket if inner and ":" not in bracket else "".join(units[-1:])
        rest = {re.sub(r"\d+", "0", word) for word in words if word not in units}
        rest -= {"in", "deg", *_STATISTICS}
        if _TIME_WORDS.intersection(words + inner):
            return Title("time", unit, rank=int(bool(name or rest - _TIME_WORDS - _FILLERS)))
        if _ASIDES.intersection(words + inner):
            return Title("aside")
        if name:
            rank = max((_STATISTICS.get(word, 1) for word in words + inner), default=1)
            return Title("sensor", unit, self.places[key_of(name)], rank, frozenset(rest))
        if units and len(rest) == 1 and (role := self._known.get(words[0])):
            return Title(role, unit, words=frozenset(units))
        return Title("other", unit)

    def _name(self, stem: str, bracket: str) -> str:
        """The one sensor that is named: between punctuation, among words, or in the bracket."""
        fields = _FIELD.split(stem) + (_FIELD.split(bracket) if ":" in bracket else [])
        # An element of an array has its statistic before the index, as in T_Avg(3).
        fields.append(f"{stem.rpartition('_')[0]}({bracket})")
        if named := [field for field in fields if key_of(field) in self.places]:
            return named[-1]
        spans, covered = [word.span() for word in _WORD.finditer(stem)], 0
        for first, (start, _) in enumerate(spans):
            for _, end in reversed(spans[first : first + _MOST_WORDS]):
                if end > covered and key_of(stem[start:end]) in self.places:
                    named.append(stem[start:end])
                    covered = end
        if len(named) == 2 and is_unit(named[1]):
            named.pop()
        if not named and key_of(bracket) in self.places:
            return bracket
        return named[0] if len(named) == 1 else ""
