"""Taking a heading apart: its name, its unit, and what else it remarks."""

import re
import unicodedata
from functools import lru_cache
from typing import Any, NamedTuple

from pm_scheduling.io.sheets.cells import text_of
from pm_scheduling.io.sheets.vocabulary import MASSES, UNITS


def folded(cell: Any) -> str:
    """Without letter case or accents, and with spaces where camelCase has none."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKD", text_of(cell)[:200]))
    return unicodedata.normalize("NFC", "".join(c for c in text.casefold() if not unicodedata.combining(c)))


_UNIT_OF = {folded(word): unit for unit, words in reversed(UNITS.items()) for word in words.split()}
_MEASURES = _UNIT_OF | dict.fromkeys(MASSES.split(), "mass")


class Heading(NamedTuple):
    words: str
    unit: str | None  # "mass" for any unit of mass
    remark: str  # in brackets
    whole: str  # like `plain`, but with a last word that could be a unit

    @property
    def plain(self) -> str:
        return self.words.replace(" ", "")


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)


def unit_in(text: str) -> str | None:
    """The unit that a remark names. A single letter counts only where it comes first."""
    words = [word for word in _words(text) if word != "in"]
    found = {
        _MEASURES[word]
        for k, word in enumerate(words)
        if word in _MEASURES and (k == 0 or len(word) > 1 or not word.isascii())
    }
    return next((unit for unit in (*UNITS, "mass") if unit in found), None)


def heading_of(cell: Any) -> Heading:
    return _parsed(text_of(cell)[:200])


@lru_cache(maxsize=4096)
def _parsed(stated: str) -> Heading:
    text = folded(stated)
    bracket = r"(?<=.)[(\[]([^()\[\]]*)[)\]]"
    remark = " ".join(re.findall(bracket, text))
    name = re.sub(bracket, " ", text)
    words = _words(re.sub(r"(\b(per|pro|je) |/ ?)(piece|pc|unit|part|item|stuck|stk)\b", "", name.replace("_", " ")))
    unit = None if re.search(r"\d|:", remark) else unit_in(remark)
    whole = "".join(words)
    if words and words[-1] in _MEASURES and (len(words) > 1 or len(words[0]) > 3):
        unit = unit or _MEASURES[words[-1]]
        words = words[: -2 if words[-2:-1] in (["in"], ["en"]) else -1] or words
    return Heading(" ".join(words), unit, remark, whole)


def plain_heading(cell: Any) -> str:
    """A heading without its letter case, punctuation or unit."""
    return heading_of(cell).plain


def stems(cell: Any) -> set[str]:
    """What a heading might be without a plural ending or a subscript, as in due_dates, p_i and p[j]."""
    words = heading_of(cell).words
    bare = re.sub(r"(?<=.) [ijk]$|(?<=^[pdw])[ijk]$", "", words).replace(" ", "")
    symbol = re.sub(r" [pdw]( ?[ijk])?$|^[pdw]( ?[ijk])? (?=\w{3})", "", words).replace(" ", "")  # "due date d_j"
    return {bare, bare.removesuffix("s"), symbol}
