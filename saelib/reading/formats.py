"""Which format a file is in, going by its first bytes, and which package reads it."""

import importlib
import re
from collections.abc import Iterator
from contextlib import contextmanager

from saelib._errors import InputError

_SAS = rb"\0{12}\xc2\xea\x81"
_READ = {
    "Parquet": rb"PAR1",
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Stata": rb"<stata_dta>|[f-s][\x00-\x02]\x01[\x00\x01]",
    "SPSS": rb"\$FL[23]",
    "SPSS portable": rb".{40}ASCII SPSS PORT FILE",
    "SAS": _SAS + rb"\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "R": rb"RD[XAB][23]\r?\n|X\n\0\0\0|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
}
_UNPACK = "Unpack it first."
_GEOPANDAS = "Read it with geopandas.read_file."
_AS_CSV = "Download the table as CSV."
_NOT_READ = {
    rb"%PDF-": ("a PDF document", _AS_CSV),
    rb"\{\\rtf": ("an RTF document", _AS_CSV),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": ("a picture", _AS_CSV),
    rb"\0\0\x27\x0a": ("a shapefile", _GEOPANDAS),
    rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{8}\0\0": ("a dBase table", _GEOPANDAS),
    rb"SQLite format 3\0": ("a GeoPackage or an SQLite database", _GEOPANDAS),
    rb"\0\x01\0\0Standard (Jet|ACE)": ("an Access database", "Export the table as CSV."),
    rb"ARROW1|FEA1": ("a Feather file", "Read it with pandas.read_feather."),
    rb"\x89HDF|CDF[\x01\x02]": ("in HDF5 or NetCDF", "Read it with pandas or xarray."),
    rb"\x80[\x02-\x05]": ("a Python pickle", "Save the table as Parquet."),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": ("an archive of another kind", _UNPACK),
    _SAS + rb"\x63": ("a SAS catalogue of formats", "Read the .sas7bdat file beside it."),
    rb"\*\*COMPRESSED\*\*": ("a SAS CPORT file", "Only SAS opens it: export it with XPORT."),
    rb"(\xef\xbb\xbf)?(CHARSET|AXIS-VERSION)=\"": ("a PC-Axis table", _AS_CSV),
    rb"version https://git-lfs": ("a Git LFS pointer, and not the data", "Run git lfs pull."),
}


def recognise(raw: bytes) -> str:
    """The format's name, or "text". A format that is known and cannot be read is an error."""
    for name, signature in _READ.items():
        if re.match(signature, raw, re.DOTALL):
            return name
    for signature, (description, remedy) in _NOT_READ.items():
        if re.match(signature, raw, re.DOTALL):
            raise InputError(f"The file is {description}, which read_table does not read. {remedy}")
    return "text"


def require(module: str, purpose: str) -> None:
    """Raise unless a reader that is not installed with saelib is there."""
    try:
        importlib.import_module(module)
    except ImportError:
        package = module.replace("_", "-")
        raise InputError(
            f"Reading {purpose} needs the package {package}. Install it: pip install {package}"
        ) from None


@contextmanager
def damage_explained(kind: str) -> Iterator[None]:
    """A reader can raise anything at all on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        lines = str(error).splitlines()
        reason = lines[0][:200] if lines else type(error).__name__
        raise InputError(
            f"The {kind} file cannot be read. It may be damaged, or cut short: {reason}"
        ) from None
