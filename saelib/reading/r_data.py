"""A data frame from an R file, with the attributes that give its numbers their meaning."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib.reading import formats
from saelib.reading.source import BYTES_A_CELL, refuse_size
from saelib.reading.stored import Stored, in_plain_types

_SECONDS_A_DAY = 86_400


def data_frame(raw: bytes, name: str | None, encoding: str | None, most_bytes: int) -> Stored:
    formats.require("rdata", "a file of R")
    import rdata

    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of unknown classes
        parsed = rdata.parser.parse_data(raw, altrep_constructor_dict=_sequences(most_bytes))
        converter = rdata.conversion.SimpleConverter({}, default_encoding=encoding or "utf-8")
        frames = {
            key: item
            for key, item in _objects(parsed.object, converter)
            if "data.frame" in _attributes(item, converter).get("class", ())
        }
        if not frames:
            raise InputError("The R file holds no data frame. Save the table with as.data.frame.")
        if name not in frames and (name is not None or len(frames) > 1):
            raise InputError(f"The R file has the data frames {some(frames, 10)}. Pass sheet=.")
        return _stored(frames[name or next(iter(frames))], converter)


def _sequences(most_bytes: int) -> dict[bytes, Any]:
    """R stores 1:n as its length and start, so a few bytes can stand for any amount of memory."""
    from rdata.parser import DEFAULT_ALTREP_MAP

    def limited(expand: Any) -> Any:
        def expanded(state: Any) -> Any:
            length = state.value[0]
            refuse_size(BYTES_A_CELL * length, most_bytes)
            return expand(state)

        return expanded

    return {
        kind: limited(expand) if kind.startswith(b"compact") else expand
        for kind, expand in DEFAULT_ALTREP_MAP.items()
    }


def _objects(top: Any, converter: Any) -> Iterator[tuple[str, Any]]:
    """Those in a chain of named pairs, such as an .rda file, or the one of an .rds file."""
    if top.info.type.name != "LIST":
        yield "", top
    while top.info.type.name == "LIST":
        item, rest = top.value
        yield str(converter.convert(top.tag)), item
        top = rest


def _attributes(item: Any, converter: Any) -> Any:
    from rdata.conversion import convert_attrs

    return convert_attrs(item, converter.convert)


def _stored(frame: Any, converter: Any) -> Stored:
    own = _attributes(frame, converter)
    names = [str(name) for name in own["names"]]
    if len(set(names)) < len(names):
        raise InputError(f"The data frame has two columns of one name, among {some(names, 10)}.")
    table = {}
    labels = {}
    value_labels = {}
    left_out = []
    if np.asarray(own["row.names"]).dtype.kind == "U":
        table["row_names"] = pd.Series(own["row.names"])

    for name, column in zip(names, frame.value, strict=True):
        attributes = _attributes(column, converter)
        if column.info.type.name == "VEC" or len(attributes.get("dim", ())) > 1:
            left_out.append(name)
            continue
        table[name] = _column(converter.convert(column), attributes)
        if len(attributes.get("label", ())) == 1:
            labels[name] = str(attributes["label"][0])
        if "labels" in attributes:  # as the package haven keeps them
            named = attributes["labels"]
            words = map(str, named.coords[named.dims[0]].to_numpy())
            value_labels[name] = dict(zip(named.to_numpy().tolist(), words, strict=True))

    if len({len(column) for column in table.values()}) > 1:
        raise ValueError("its columns differ in length")
    notes = []
    if left_out:
        notes.append(f"Column {some(left_out)} holds lists or matrices, and was left out.")
    return Stored(in_plain_types(pd.DataFrame(table)), labels, value_labels, notes)


def _column(values: Any, attributes: Any) -> pd.Series:
    classes = set(attributes.get("class", ()))
    values = values if isinstance(values, np.ndarray) else np.asarray(values)
    if "integer64" in classes:  # whole numbers in the bytes of doubles
        values = np.ma.masked_equal(values.astype(float).view(np.int64), np.iinfo(np.int64).min)
        if np.abs(values.filled(0)).max() >= 10**15:  # a long id, as text files give it too
            return pd.Series(values.data).astype(str).mask(np.ma.getmaskarray(values))
    if values.dtype.kind == "f":
        values = np.where(np.isnan(values), np.nan, values)  # arithmetic warns of R's own NA
    if "factor" in classes:
        codes = np.ma.filled(values, 0) - 1
        levels = pd.Categorical(attributes["levels"], pd.Series(attributes["levels"]).dropna())
        return pd.Series(levels.set_ordered("ordered" in classes).take(codes, allow_fill=True))

    column = pd.Series(np.ma.getdata(values))
    if np.ma.is_masked(values):
        column = column.convert_dtypes().mask(values.mask)
    if "Date" in classes:
        return pd.to_datetime(column.astype(float) * _SECONDS_A_DAY, unit="s")
    if "POSIXct" in classes:
        return pd.to_datetime(column.astype(float), unit="s", utc=True)
    declared_missing = column.isin(attributes.get("na_values", ()))
    if "na_range" in attributes:
        declared_missing |= column.between(*attributes["na_range"])
    return column.mask(declared_missing)
