"""Turns a text file's bytes into text."""

import codecs
import re
from collections.abc import Callable

from gateway.files.reading.findings import UnreadableError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Python's other codecs, such as unicode_escape, are no encodings of files.
_FAMILIES = ("cp", "iso8859", "mac", "koi8", "gb", "big5", "shift_jis", "euc", "utf-8", "utf-16", "tis")
_OTHER_PAGES = ("cp1250", "cp1251", "gbk", "cp932", "cp949")
# In windows-1252, other scripts come out as runs of accents, or as odd signs within words.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{4}|[^\0-\x7f\xa0]{5}|(?<![A-Za-z])[À-ÿ]{2,}(?![A-Za-zÀ-ÿ])|[\ufffd¡¿¤¦¨¬¯¶\xb8ƒ†‡\u02c6\u02dc]"
    r"|[£¥¹³¼¾][A-Za-z]|[À-ÿ][¡-©¯-±¶-¹¼-¿]"
)
_UTF8_ACCENT = re.compile(rb"[A-Za-z]\xc3[\x80-\xbf][a-z]")
_ADVICE = "add the setting encoding, such as windows-1250 or gbk, or save the file as 'CSV UTF-8'"


def encoding_named(name: str) -> str | None:
    try:
        found = codecs.lookup(name.lower().replace("windows ", "windows-")).name
    except (LookupError, ValueError):
        return None
    return found if found.startswith(_FAMILIES) else None


def decode(data: bytes, declared: str | None, warn: Callable[[str, int], None]) -> str:
    """`declared` counts only for a file that is not Unicode."""
    encoding = _marked(data) or ("utf-8" if _fault_in_utf8(data) is None else declared)
    try:
        text = data.decode(encoding) if encoding else _as_western(data, warn)
    except UnicodeDecodeError as error:
        name = str(encoding).removesuffix("-sig")
        advice = "check the setting encoding" if encoding == declared else "save it again as 'CSV UTF-8'"
        raise UnreadableError(f"not {name} text; {advice}", _row_at(data, error.start)) from None
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise UnreadableError("holds a NUL character, so it is not plain text; save it as 'CSV UTF-8'", row)
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) > len(data[:200]) / 4:  # headers are ASCII
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _fault_in_utf8(data: bytes) -> int | None:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None


def _row_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1


def _as_western(data: bytes, warn: Callable[[str, int], None]) -> str:
    """No byte says which code page it is of. Text that reads well as Western is taken so, but aloud."""
    offset = _fault_in_utf8(data) or 0
    word = re.split(rb"[,;\t\r\n\"]", data[max(0, offset - 20) : offset])[-1]
    word += re.split(rb"[,;\t\r\n\"]", data[offset : offset + 20])[0]
    text, sample = data.decode("cp1252", "replace"), word.decode("cp1252", "replace")
    if _UTF8_ACCENT.search(data):
        raise UnreadableError("mixes UTF-8 with another encoding; type this row again", _row_at(data, offset))
    if _NOT_WESTERN.search(text):
        others = (f"'{word.decode(page, 'replace')}' in {page}" for page in _OTHER_PAGES)
        readings = ", ".join([f"'{sample}' in cp1252", *(r for r in others if "\ufffd" not in r)])
        cause = f"not UTF-8, and its code page is not certain ({readings}); {_ADVICE}"
        raise UnreadableError(cause, _row_at(data, offset))
    warn(
        f"not UTF-8, so read as windows-1252, which gives '{sample}'; confirm or change that with the "
        "setting encoding",
        _row_at(data, offset),
    )
    return text
