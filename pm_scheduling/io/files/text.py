"""Bytes to text: the one place that decides a file's encoding."""

import codecs
import re
from pathlib import Path

from pm_scheduling.problems.checks.errors import InputError

# UTF-32 first: its little-endian mark starts like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = re.compile("[À-ÿŒœŠšŽž€£§°µ²³½¼ºª«»±®©™–—‘’“”„…•·]+")
_ENCODING_HINT = "save the file as UTF-8, or name its encoding (--encoding gbk, cp1252, cp1251, ...)"


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes declare."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits, commas and line ends leave a zero in every other byte.
    even = head[0:4096:2].count(0)
    odd = head[1:4096:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + 1:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def read_text(path: Path, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """A file's text. A code page that had to be inferred is added to `notes`."""
    data = path.read_bytes()
    stated = marked_encoding(data[:4096]) or encoding
    if not stated and b"\0" in data:
        raise InputError("this is not a text file, nor an .xlsx workbook")
    try:
        text = data.decode(stated or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding called {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if stated:
            raise InputError(f"line {line} is not valid {stated}; {_ENCODING_HINT}") from None
        text, name = _legacy_text(data, line)
        if notes is not None:
            notes.append(f"{path.name} is not UTF-8 and was read as {name}; --encoding overrides that")
    return text.removesuffix("\x1a")


def _legacy_text(data: bytes, line: int) -> tuple[str, str]:
    """Chinese or Western European text, if exactly one of the two readings is plausible."""
    readings = []
    for encoding, name, plausible in (("gb18030", "GBK", _is_chinese), ("cp1252", "Windows-1252", _is_western)):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if plausible(text):
            readings.append((text, name))
    if len(readings) != 1:
        raise InputError(f"line {line} is not UTF-8, and the code page cannot be told for sure; {_ENCODING_HINT}")
    return readings[0]


def _is_chinese(text: str) -> bool:
    """Most pairs of bytes make some GBK character, but only Chinese makes mostly the 3,755 common ones."""
    codes = [character.encode("gb18030") for character in re.findall(r"[^\x00-\x7f]", text)[:10_000]]
    common = sum(len(code) == 2 and 0xA1 <= code[0] <= 0xD7 and code[1] >= 0xA1 for code in codes)
    capitals = all(0xC0 <= byte <= 0xDF for code in codes for byte in code)  # as Cyrillic or Greek ones would be
    korean = len(set(codes)) >= 5 and all(0xB0 <= code[0] <= 0xC8 for code in codes)  # where Hangul lies
    return common >= 0.7 * len(codes) and not capitals and not korean


def _is_western(text: str) -> bool:
    """Accents come one or two at a time and sit beside plain letters. Other scripts come in runs."""
    for run in re.finditer(r"[^\x00-\x7f\xa0]+", text):
        beside = text[max(run.start() - 1, 0)] + text[run.end() : run.end() + 1]
        in_word = run[0].isalpha() and re.search("[A-Za-z]", beside) and (run[0].islower() or run[0].isupper())
        if not _WESTERN.fullmatch(run[0]) or len(run[0]) > (2 if in_word else 1):
            return False
    return True
