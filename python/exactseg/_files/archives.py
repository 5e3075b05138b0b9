"""ZIP archives: a workbook, or a table packed with its notes."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from .options import ReadOptions
from .source import check_size
from .table import list_names, match_name

OLD_WORKBOOK_MAGIC = b"\xd0\xcf\x11\xe0"

_WORKBOOK_PARTS = ("[Content_Types].xml", "content.xml")
_HIDDEN = re.compile(r"(^|/)(\.|__MACOSX/)")
_NO_TABLE = re.compile(r"(^|/)(readme|licen[cs]e|metada)[^/]*$|\.(pdf|html?|md|xml|png)$", re.I)


@contextmanager
def reporting_damage() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, MemoryError, GeneratorExit, SystemExit):
        raise
    except BaseException as error:  # The readers pass on anything, even Rust's panics.
        raise ValueError(
            "the file is a damaged or encrypted workbook or ZIP archive; "
            "unpack it, or save it as plain .xlsx or CSV"
        ) from error


def open_zip(data: bytes) -> zipfile.ZipFile:
    with reporting_damage():
        return zipfile.ZipFile(io.BytesIO(data))


def is_workbook(data: bytes) -> bool:
    if not data.startswith(b"PK\x03\x04"):
        return data.startswith(OLD_WORKBOOK_MAGIC)
    return any(name in _WORKBOOK_PARTS for name in open_zip(data).namelist())


def choose_by_name(wanted: str, names: list[str], noun: str) -> int:
    position = match_name(wanted, names)
    if position is None and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        position = int(wanted) - 1
    if position is None:
        raise ValueError(f"--sheet: no {noun} {wanted!r}; the {noun}s are {list_names(names)}")
    return position


def unzip(data: bytes, options: ReadOptions, notes: list[str]) -> tuple[bytes, ReadOptions]:
    """The archive's table, and the options that are left for it."""
    archive = open_zip(data)
    names = [name for name in archive.namelist() if not name.endswith("/")]
    names = [name for name in names if not _HIDDEN.search(name)]
    tables = [name for name in names if not _NO_TABLE.search(name)] or names
    if options.sheet is not None and (len(tables) != 1 or options.sheet in names):
        tables = [names[choose_by_name(options.sheet, names, "file")]]
        options = replace(options, sheet=None)
    if not tables:
        raise ValueError("the ZIP archive is empty")
    if len(tables) > 1:
        raise ValueError(f"the archive holds several files ({list_names(tables)}); give --sheet")
    if len(names) > 1:
        notes.append(f"Took {tables[0]!r} from the archive.")
    check_size(archive.getinfo(tables[0]).file_size)  # zipfile unpacks no more than is declared.
    with reporting_damage():
        return archive.read(tables[0]), options
