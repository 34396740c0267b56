"""From JSON to a grid of text: the Census API's list of rows, or a list of records."""

import json
import re
from typing import Any

import pandas as pd

from saelib._errors import InputError, some

_GEOGRAPHY = re.compile(
    r"us|region|division|state|county|tract|block|place|ucgid"
    r"|.*\b(group|subdivision|area|district|city|part|corporation|tract)\b.*"
)


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*"|\[\s*([\[{]\s*["\d\]}-]|\]\s*$))', text[:200]))


def grid(text: str) -> pd.DataFrame:
    try:
        # Numbers stay as they are written, to be read like those of any other file.
        rows = json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The JSON file is damaged, or cut short: {error}.") from None
    if isinstance(rows, dict):
        if "features" in rows:
            raise InputError("The file is GeoJSON. Read it with geopandas.read_file.")
        raise InputError(
            f"The file is a JSON object with the keys {some(rows)}, and not a list of rows. "
            "Download the table as CSV."
        )
    if all(isinstance(row, dict) for row in rows):
        names = list(dict.fromkeys(name for row in rows for name in row))
        body = [[row.get(name) for name in names] for row in rows]
        rows = [names, *body]
    for line, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(rows[0]):
            raise InputError(f"Row {line} of the JSON file is not a list as long as the first.")
    return pd.DataFrame([[_text(value) for value in row] for row in rows], dtype=str)


def geographies(names: pd.Index) -> list[Any]:
    """The Census API's columns of codes, which it names in small letters after the variables."""
    if not any(str(name).isupper() for name in names):
        return []
    return [name for name in names if _GEOGRAPHY.fullmatch(str(name))]


def _text(value: Any) -> str:
    if isinstance(value, list | dict):
        raise InputError("The JSON file is nested. Flatten it with pandas.json_normalize.")
    return "" if value is None else str(value).encode(errors="replace").decode()
