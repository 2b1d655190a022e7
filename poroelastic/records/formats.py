"""Files that hold no table of columns. They are refused by name, with a way to get one."""

import re

from poroelastic.errors import InputError
from poroelastic.files.decoding import to_utf8

_EXPORT = "Export the columns as CSV from the program that wrote it."
_RASTER = "Turn it into rows of x, y and the value, as `gdal_translate -of XYZ` does."
# How the file begins and how it ends, what it is, and the cure.
_FORMATS = (
    (
        rb"\xd0\xcf\x11\xe0",
        b"",
        "an .xls workbook, or one with a password",
        "Save it as .xlsx or CSV.",
    ),
    (
        rb'(?s)(?:.*\n)?(?:"?GROUP"?[,;\t]"?\w+[^\n]*\n"?HEADING\b|"\*\*\w+"[^\n]*\n"\*)',
        b"",
        "an AGS file, which holds many tables",
        "Copy the columns of one group into a CSV file, with their units in the headings.",
    ),
    (rb"(?i)\s*n(?:cols|rows)\s+\d+\s+n(?:rows|cols)\s", b"", "an ESRI ASCII raster", _RASTER),
    (rb"(?i)\s*north:\s*\S+\s+south:", b"", "a GRASS ASCII raster", _RASTER),
    (rb"DS(?:AA\s|BB|RB)", b"", "a Surfer grid", _RASTER),
    (rb"II[*+]\0|MM\0[*+]", b"", "a TIFF raster", _RASTER),
    (rb"(?is)\s*(?:<!doctype html|<html|<table)", b"", "an HTML page", "Copy its table into CSV."),
    (rb"\s*<(?:\?xml|!DOCTYPE)", b"", "XML", _EXPORT),
    (rb"\s*<[A-Za-z!]", rb"(?:</[\w:.-]+|/|--)>", "XML", _EXPORT),
    (rb'\s*(?:\{\s*"|\[\s*[\[{])', rb"[\]}]", "JSON", _EXPORT),
    (rb"CDF[\1\2\5]|\x89HDF", b"", "a netCDF or HDF5 file", _EXPORT),
    (rb"PAR1[\0-\x1f](?<![\t\r\n])", b"", "a Parquet file", _EXPORT),
    (rb"SQLite format", b"", "an SQLite database", _EXPORT),
    (rb"MATLAB \d\.\d MAT-file", b"", "a MATLAB file", _EXPORT),
    (rb"\x93NUMPY", b"", "a NumPy array", "Write it with numpy.savetxt."),
    (rb"LASF", b"", "a lidar point cloud, not a LAS well log", _EXPORT),
    (rb"%PDF-", b"", "a PDF document", "Copy its table into CSV."),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf", b"", "a compressed file", "Unpack it."),
)
_ENOUGH = 4096  # bytes


def refuse_other_formats(content: bytes, key: str) -> None:
    head = to_utf8(content[:_ENOUGH]).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    tail = content[-_ENOUGH:].replace(b"\0", b"").rstrip()  # without the zeros of UTF-16
    for beginning, end, name, cure in _FORMATS:
        begins = re.match(beginning, content[:_ENOUGH]) or re.match(beginning, head)
        if begins and re.search(end + rb"\Z", tail):
            raise InputError(f"{key}: this is {name}, and is not read. {cure}")
