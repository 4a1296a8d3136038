"""Decodes a table's text, and guesses the Windows code page where it is not UTF-8."""

import re

from tetrafade._errors import DataError, UsageError
from tetrafade.drive.recording import ReadLog
from tetrafade.formats.options import ReadOptions

_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1256", "cp850", "mac_roman", "cp932", "gb18030"]


def decode(data: bytes, options: ReadOptions, read_log: ReadLog) -> str:
    try:
        return data.decode(options.encoding or "utf-8")
    except LookupError as error:
        raise UsageError(f"{options.encoding!r} is no encoding. Try cp1252 or utf-8.") from error
    except UnicodeError as error:
        if options.encoding:
            raise DataError(
                f"{read_log.path}: is not {options.encoding} ({error}). Change or drop --encoding."
            ) from error
    lines = (line for line in data[: 1 << 20].splitlines() if not line.isascii())
    sample = b"\n".join(list(dict.fromkeys(lines))[:200])[: 1 << 16]
    wide = len(re.findall("[^\0-\x7f\ufffd]", text := sample.decode("utf-8", "replace")))
    if wide >= 3 * text.count("\ufffd") > 0:
        read_log.notes.append("A few bytes of the text are not UTF-8, and are replaced.")
        return data.decode("utf-8", "replace")
    encoding = _chinese_or_korean(sample) or _other_code_page(sample)
    read_log.notes.append(f"The text is not UTF-8, and is read as {encoding} (--encoding).")
    return data.decode(encoding, "replace")


def _chinese_or_korean(sample: bytes) -> str | None:
    """Recognises Chinese or Korean text by the ranges of its bytes.

    A few names are too little for statistics. Both write a common character as two high bytes. The
    first is B0 to C8 for Hangul, and B0 to D7 for Chinese, which therefore seldom stays in Hangul's
    range for long.
    """
    runs = set(re.findall(rb"[\x80-\xff]+", sample))
    pairs = {run[at : at + 2] for run in runs for at in range(0, len(run), 2)}
    firsts = [pair[0] for pair in pairs if len(pair) == 2 and pair[1] > 0xA0]
    common = [first for first in firsts if 0xB0 <= first <= 0xD7]
    signs = sum(0xA1 <= first <= 0xA3 for first in firsts)
    cyrillic_capitals = all(0xC0 <= byte <= 0xDF for run in runs for byte in run) and len(pairs) > 2
    if len(common) + signs < 0.85 * len(pairs) or max(map(len, runs), default=0) < 4:
        return None
    if not common or cyrillic_capitals:
        return None
    return "cp949" if max(common) <= 0xC8 else "gb18030"


def _other_code_page(sample: bytes) -> str:
    # A few stray letters tell the code pages apart poorly, and Western European is the likeliest.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    return next((each.encoding for each in from_bytes(sample, cp_isolation=_CODE_PAGES)), "cp1252")
