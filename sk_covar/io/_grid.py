"""From a file's bytes to a grid of text cells, whose index is the line number."""

import codecs
import csv
import io
import re
import zipfile
from itertools import islice
from pathlib import Path

import pandas as pd

from sk_covar.io._dates import looks_like_date
from sk_covar.io._options import Options, flag

#: A long table of 500 firms over 20 years is about 75 MB.
MAX_BYTES = 500 * 10**6
MAX_CELLS = 100 * 10**6
#: The lines that are examined for the separator, the header and the date column.
HEAD = 300
_SEPARATORS = (",", ";", "\t", "|", " ")
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old Excel",
    b"\x1f\x8b": "a gzip",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet",
}
_MARKUP = re.compile(
    r"\s*(<!doctype|<html|<head|<body|<\?xml|<meta|<script|<table|[{\[]\s*[\"{\[])", re.I
)


def check_size(count: int, limit: int, unit: str) -> None:
    """Refuse what is too large to be returns."""
    if count > limit:
        raise ValueError(
            f"it is over the limit of {limit:,} {unit}. Keep the firms and years you need."
        )


def read_grid(path: Path, options: Options, notes: list[str]) -> tuple[pd.DataFrame, bool]:
    """Return the stripped cells, and whether a lone point is surely a decimal point."""
    check_size(path.stat().st_size, MAX_BYTES, "bytes")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1) if not path.is_file() else file.read()  # a pipe has no size
    check_size(len(data), MAX_BYTES, "bytes")
    for magic, kind in _FOREIGN.items():
        if data.startswith(magic):
            raise ValueError(f"it is {kind} file. Save it as .csv or .xlsx.")
    if data.startswith(b"PK\x03\x04"):
        grid, point = _read_workbook(data, options, notes), True
    else:
        grid, point = _read_text(_decode(data, options, notes))
    grid = grid.fillna("").astype(object).map(str.strip)
    grid = grid.set_axis(range(1, len(grid) + 1))
    filled = grid.to_numpy() != ""
    return grid.loc[filled.any(axis=1), filled.any(axis=0)], point


def _read_workbook(data: bytes, options: Options, notes: list[str]) -> pd.DataFrame:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(item.file_size for item in archive.infolist())
        book = pd.ExcelFile(io.BytesIO(data), engine="openpyxl") if unpacked <= MAX_BYTES else None
    except Exception as error:  # a damaged archive can fail in any of a dozen ways
        raise ValueError(
            "it is an archive but no readable .xlsx workbook. Unpack it, or save it again."
        ) from error
    check_size(unpacked, MAX_BYTES, "bytes unpacked")
    assert book is not None
    with book:
        names = book.sheet_names
        if options.sheet is None:
            names = [
                name
                for name in names
                if not pd.read_excel(book, name, header=None, nrows=HEAD).empty
            ] or names
        if (len(names) > 1 and options.sheet is None) or options.sheet not in (None, *names):
            raise ValueError(f"its sheets are {', '.join(names)}. Choose one with {flag('sheet')}.")
        name = options.sheet or names[0]
        notes.append(f"sheet {name!r}")
        return pd.read_excel(book, name, header=None, dtype=str, keep_default_na=False)


def _decode(data: bytes, options: Options, notes: list[str]) -> str:
    encoding = options.encoding or next((name for bom, name in _BOMS if data.startswith(bom)), None)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise
            text = data.decode("cp1252")
            notes.append(
                f"not UTF-8, so read as cp1252 (if names look wrong, set {flag('encoding')})"
            )
    except (UnicodeError, LookupError) as error:
        raise ValueError(f"it cannot be read as text ({error}). Set {flag('encoding')}.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise ValueError("it is empty. Download it again.")
    if _MARKUP.match(text):
        raise ValueError(
            "it holds a web page (HTML, XML or JSON), not a table. Download the CSV again."
        )
    if "\0" in text:
        raise ValueError(f"it is not text. Save it as .csv or .xlsx, or set {flag('encoding')}.")
    return text


def _read_text(text: str) -> tuple[pd.DataFrame, bool]:
    lines = list(islice(io.StringIO(text), HEAD))
    heads = {}
    for separator in _SEPARATORS:
        try:
            heads[separator] = [
                next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
                for line in lines
            ]
        except csv.Error:
            heads[separator] = []

    def dated_rows(separator: str) -> int:
        rows = (row for row in heads[separator] if len(row) > 1)
        return sum(
            any(looks_like_date(cell.strip()) for cell in row[:20] + row[-1:]) for row in rows
        )

    # Spaces also sit inside dates and numbers, so they separate only where nothing else does.
    separator = max(_SEPARATORS[:-1], key=dated_rows)
    separator = " " if dated_rows(separator) < 2 <= dated_rows(" ") else separator
    width = max(map(len, heads[separator]), default=1)
    check_size(width * text.count("\n"), MAX_CELLS, "cells")
    try:
        grid = pd.read_csv(
            io.StringIO(text),
            sep=separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        cause = str(error).split("error: ")[-1].strip()
        raise ValueError(
            f"it is not a table ({cause}). Look for a stray quote or separator."
        ) from None
    return grid, separator == ","
