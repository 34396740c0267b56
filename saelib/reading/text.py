"""From the bytes of a delimited file to a grid of text."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import pandas as pd

from saelib._errors import InputError
from saelib.reading import aligned

ALIGNED = "spaces"
# How much of a file is looked at to find its layout.
_TOP_CHARACTERS = 200_000
_TOP_ROWS = 300
_END_CHARACTERS = 20_000
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# What text in another code page looks like when it is read as Windows-1252: a long run of accented
# letters, a capital after a small letter, or a symbol where a letter belongs.
_GARBLED = re.compile(
    "[À-ÖØ-öø-ÿ]{4}|[a-zß-öø-ÿ][À-ÖØ-ÞŠŒŽŸ]|[A-Za-zÀ-ÿ][¡-³µ¶¸¹»-¿ƒ†‡ˆ‰‹˜›‚„][A-Za-zÀ-ÿ]"
    "|£[A-Za-z]*[À-ÿ]|[¥¦¨¬¯³¸¹¼½¾ƒ†‡ˆ‰‹˜][A-Za-zÀ-ÿ]{2}|[ÂÃ][\xa0-¿]"
)
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_NOT_TEXT = (
    "The file is not text, and not in a format that read_table knows, unless it is damaged. Save "
    "the table as CSV, Excel or Parquet."
)


def decoded(raw: bytes, encoding: str | None) -> str:
    """The text, with one kind of line end."""
    encoding = encoding or _encoding(raw)
    try:
        text = raw.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"The file cannot be read as {encoding}: {error}. Pass encoding=."
        ) from None
    if "\0" in text.rstrip("\0"):
        raise InputError(_NOT_TEXT)
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(raw: bytes) -> str:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    even, odd = raw[0:2000:2], raw[1:2000:2]
    for name, high, low in [("utf-16-le", odd, even), ("utf-16-be", even, odd)]:
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return name
    top = raw.rstrip(b"\0")[:10_000]
    if b"\0" in top or len(_CONTROLS.findall(top)) > len(top) / 50 + 1:
        raise InputError(_NOT_TEXT)
    for name in ("utf-8", "cp1252"):
        try:
            text = raw.decode(name)
        except UnicodeError:
            continue
        if name == "utf-8" or not _GARBLED.search(text):
            return name
    from charset_normalizer import from_bytes

    guess = from_bytes(raw[:200_000]).best()
    raise InputError(
        "The file is neither Unicode nor ordinary Windows-1252 text, and code pages cannot be told "
        f"apart for certain. Pass encoding=, perhaps {guess.encoding if guess else 'cp1252'!r}, or "
        "save it as UTF-8."
    )


def grid(text: str, sep: str | None) -> tuple[pd.DataFrame, str]:
    """Every cell as text, with a row for each line, and the separator."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text):  # as Excel accepts
        sep = sep or declared[1]
        text = "\n" + text[declared.end() :]
    if re.match(r"\s*<([?!]|[a-zA-Z].*>)", text[:200]):
        raise InputError(
            "The file is a web page or XML, whatever its name. Download the table as CSV, or open "
            "it in a spreadsheet and save it as .xlsx."
        )
    is_guessed = sep is None
    sep = sep or _separator(text)
    top = _rows(text[:_TOP_CHARACTERS], sep)
    if is_guessed and sep != " " and aligned.is_aligned(top):
        return aligned.grid(text), ALIGNED
    last_lines = text[-_END_CHARACTERS:].splitlines()[1:]  # the first may be cut
    widths = [len(row) for row in top] + [line.count(sep) + 1 for line in last_lines]
    width = max(widths, default=0)
    _refuse_loose_quotes(text[:_TOP_CHARACTERS], sep, top)
    if not text.strip() or not width:
        raise InputError("The file is empty.")
    try:
        cells = pd.read_csv(
            io.StringIO(text),
            sep=sep,
            names=range(width),
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        reason = str(error).split("C error: ")[-1].strip()
        raise InputError(
            f"The file's rows do not line up ({reason}). Look there for an unclosed quotation "
            f"mark, or for a {sep!r} inside a value that is not quoted."
        ) from None
    return cells, sep


def _refuse_loose_quotes(text: str, sep: str, rows: list[list[str]]) -> None:
    """A quoted value that runs over lines and ends inside a word has swallowed some rows."""
    if any("\n" in cell for row in rows for cell in row):
        try:
            list(islice(csv.reader(io.StringIO(text), delimiter=sep, strict=True), len(rows)))
        except csv.Error as error:
            if "expected after" in str(error):
                raise InputError("The file has an unclosed quotation mark. Close it.") from None


def short_lines(text: str, sep: str, width: int, lines: pd.Index, ends_the_file: bool) -> list[int]:
    """Which of these lines, among the first few and the last, have too few fields."""
    rows = dict(enumerate(_rows(text[:_TOP_CHARACTERS], sep)[:-1], 1))
    _, _, last = text.rstrip("\n").rpartition("\n")
    has_closed_quotes = last.count('"') % 2 == 0
    if ends_the_file and last and has_closed_quotes:
        rows[lines[-1]] = _rows(last, sep)[0]
    return [line for line, row in rows.items() if line in lines and len(row) < width]


def _rows(text: str, sep: str) -> list[list[str]]:
    try:
        reader = csv.reader(io.StringIO(text), delimiter=sep, skipinitialspace=True)
        return list(islice(reader, _TOP_ROWS))
    except csv.Error:  # an unclosed quotation mark has swallowed the rest
        return [line.split(sep) for line in text.splitlines()[:_TOP_ROWS]]


def _separator(text: str) -> str:
    """The one that cuts the most lines into the same number of fields, leaving no stray quotes."""
    if re.match(r'("[^"\n]*"\n+)*"[^"\n]*" "', text):  # R's write.table, or PxWeb under a title
        return " "

    def merit(sep: str) -> tuple[int, int, bool]:
        rows = [row for row in _rows(text[:_TOP_CHARACTERS], sep) if any(row)]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        width, agreeing = max(widths.most_common(1), default=(0, 0))
        # Long notes can outnumber the rows.
        is_likely = 2 * agreeing >= len(rows) or min(width, agreeing) >= 3
        if not is_likely and sep != ",":
            agreeing = 0
        stray_quotes = sum('"' in cell for row in rows for cell in row)
        is_the_fallback = sep == "," and agreeing == 0
        return agreeing, -stray_quotes, is_the_fallback

    return max("\t;,|", key=merit)
