"""From a path or standard input to bytes and text, within the size limit."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyarrow as pa

from exactseg._input.arrays import MAX_VALUES

from .options import ReadOptions

MAX_BYTES = 2**30
MAX_COLUMNS = 16_384

_BYTES_PER_CELL = 8
_CHUNK_BYTES = 2**20
# The little-endian mark of UTF-32 begins with that of UTF-16, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_COMPRESSIONS: dict[bytes, tuple[str, Callable[[io.BytesIO], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY&SY": ("bzip2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
    rb"\x28\xb5\x2f\xfd": ("Zstandard", lambda file: pa.CompressedInputStream(file, "zstd")),
}
_CONTROL_CHARACTER = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def check_size(n_bytes: int) -> None:
    if n_bytes > MAX_BYTES:
        raise ValueError(
            f"the input is over the limit of {MAX_BYTES / 2**20:,g} MiB once unpacked; "
            "split it into smaller files"
        )


def fits_in_limit(n_cells: int) -> bool:
    return n_cells * _BYTES_PER_CELL <= MAX_BYTES


def check_shape(n_rows: int, n_columns: int) -> None:
    """Refuse a table that is small on disk but too large in memory."""
    if n_columns > MAX_COLUMNS:
        raise ValueError(
            f"the table has {n_columns:,} columns and the limit is {MAX_COLUMNS:,}; "
            "a series goes down a column, one row for each point"
        )
    check_size(n_rows * n_columns * _BYTES_PER_CELL)


def check_length(n_rows: int, options: ReadOptions) -> None:
    """Refuse a series that `fit` would refuse, before its cells fill the memory."""
    if n_rows * max(len(options.y), 1) > MAX_VALUES and not options.by:
        raise ValueError(
            f"the table has {n_rows:,} rows, and the limit is {MAX_VALUES:,} values in a series; "
            "fit it in parts, or average neighbouring rows first"
        )


def read_bytes(source: str | Path) -> bytes:
    """The content of a file, or of standard input for "-", with compression undone."""
    try:
        if source == "-":
            if sys.stdin is None:
                raise ValueError("standard input is closed; name a file")
            data = _read_within_limit(sys.stdin.buffer.read)
        else:
            with Path(source).open("rb") as file:
                size = os.fstat(file.fileno()).st_size
                check_size(size)
                data = _read_within_limit(file.read, max(size, _CHUNK_BYTES))
    except OSError as error:
        raise ValueError(f"cannot read {source}: {error.strerror or error}") from error
    for magic, (name, unpack) in _COMPRESSIONS.items():
        if re.match(magic, data):
            try:
                return _read_within_limit(unpack(io.BytesIO(data)).read)
            except (OSError, EOFError, zlib.error, lzma.LZMAError, pa.ArrowException) as error:
                raise ValueError(
                    f"the {name} file is truncated or damaged; get a new copy"
                ) from error
    return data


def _read_within_limit(read: Callable[[int], bytes], chunk_bytes: int = _CHUNK_BYTES) -> bytes:
    chunks, size = [], 0
    while chunk := read(chunk_bytes):
        size += len(chunk)
        check_size(size)
        chunks.append(chunk)
    return b"".join(chunks)


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Valid UTF-8 with no byte-order mark."""
    encoding = _marked_encoding(data) or encoding or _unmarked_utf16(data)
    if encoding or not data.isascii():
        data = _decode(data, encoding, notes).lstrip("\ufeff").encode(errors="replace")
    if b"\0" in data or _CONTROL_CHARACTER.search(data, 0, 2**16):
        raise ValueError("the file is binary; give text, JSON, a workbook, Parquet or .npy")
    data = data.rstrip(b"\x1a")  # The end-of-file mark of DOS.
    if not data or data.isspace():
        raise ValueError("the input is empty")
    return data


def plain_line_ends(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    # CR CR LF is what Windows makes of a CR LF written in text mode.
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}; try --encoding cp1252") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(
                f"the file is not valid {encoding}: it is truncated, binary, "
                "or needs another --encoding"
            ) from error
    # Code pages agree on digits and delimiters, so a wrong guess garbles only names.
    notes.append("Read the text as Windows-1252; if names look wrong, give --encoding.")
    return data.decode("cp1252", errors="replace")


def _marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits in UTF-16 have a zero in every other byte."""
    even, odd = data[0:4096:2], data[1:4096:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return name
    return None
