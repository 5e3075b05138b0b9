"""Choosing the delimiter from the first lines of a text.

`csv.Sniffer` counts characters, so titles and decimal commas mislead it. Here the delimiter that
leaves the most numbers and dates whole wins.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from .cells import is_comment, is_text, is_value, rows_with_values
from .options import DELIMITERS
from .source import plain_line_ends
from .spellings import is_date

# No text holds this control character, so splitting at it leaves one column.
NO_DELIMITER = "\x1f"

_JUDGED_LINES = 100
_WHOLE_FIELD = re.compile(r'(?<![^\s,;|])"[^"]*(?:""[^"]*)*"(?![^\s,;|])')
_DATE_THEN_CLOCK = re.compile(rb"(\d[-/.]\d{1,2}[-/.]\d{1,4}) (?=\d{1,2}:\d\d)")


def quoted_field(marks: str) -> re.Pattern[bytes]:
    """A field as RFC 4180 quotes it. It opens a line or follows a delimiter, spaces aside."""
    mark = re.escape(marks).encode()
    return re.compile(b"(?<![^\\n" + mark + b']) *("[^"]*(?:""[^"]*)*")')


def tidy_spaces(data: bytes, delimiter: str) -> bytes:
    """Remove the padding that would hide a quote or pass for an empty cell, outside quotes."""
    if delimiter != " ":
        is_padded = b'"' in data and b' "' in data
        return quoted_field(delimiter).sub(rb"\1", data) if is_padded else data
    data = plain_line_ends(data)
    if b'"' not in data:
        return _single_spaces(data).strip(b" ")
    parts = re.split(rb'(?<![^\s])("[^"]*(?:""[^"]*)*")', data)
    # Text holds no zero byte, so one can mark the places of the quoted fields.
    parts[::2] = _single_spaces(b"\0".join(parts[::2])).split(b"\0")
    return b"".join(parts).strip(b" ")


def _single_spaces(data: bytes) -> bytes:
    data = data.replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    data = data.replace(b"\n ", b"\n").replace(b" \n", b"\n")
    return _DATE_THEN_CLOCK.sub(rb"\1T", data) if b":" in data else data


def split_rows(lines: Sequence[str], delimiter: str) -> Iterator[tuple[list[str], int]]:
    """Each row's trimmed cells, with the number of lines read so far."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter)
    try:
        for row in reader:
            yield [cell.strip() for cell in row], reader.line_num
    except csv.Error as error:
        raise ValueError(
            "a cell is too long for a table; look for a quote that is never closed"
        ) from error


def data_width(rows: Sequence[Sequence[str]]) -> int:
    """The usual number of cells in the rows that hold values."""
    widths = [len(row) for row in rows_with_values(rows) or rows if row]
    counts = Counter(widths[len(widths) // 3 :])
    return max(counts, key=lambda width: (counts[width], width), default=1)


def detect_delimiter(lines: Sequence[str], decimal: str | None) -> str:
    text = "\n".join(lines)
    if '"' in text:  # A line break within quotes ends no row.
        text = _WHOLE_FIELD.sub(lambda field: field[0].replace("\n", " "), text)
    lines = [line.rstrip("\r") for line in text.split("\n") if line.strip()]
    uncommented = [line for line in lines if not is_comment(line)]
    # Labels such as "#12" can make every row look like a comment.
    lines = uncommented if len(uncommented) > 1 else [line.lstrip("#") for line in lines]
    present = [mark for mark in DELIMITERS.values() if any(mark in line for line in lines)]
    if "\t" in present and " " not in present:
        present.append(" ")  # Tabs that align columns come in runs.
    scores = {mark: _score(lines, mark) for mark in present}
    best = max(scores, key=lambda mark: scores[mark], default=NO_DELIMITER)
    if not scores.get(best):
        # A table of labels has no numbers to go by.
        is_words = not any(is_value(line.strip()) for line in lines)
        even = (mark for mark in present if mark != " " and all(mark in line for line in lines))
        return next(even, NO_DELIMITER) if is_words else NO_DELIMITER
    if best == " ":
        # "Room 101,5" holds a longer number when split at its space, so the header decides.
        is_aligned = _has_header(lines, " ")  # Then tabs are only wide spaces.
        rivals = (mark for mark in present if scores[mark] and not (mark == "\t" and is_aligned))
        best = next(mark for mark in rivals if mark == " " or _has_header(lines, mark))
    if best in ", " and _is_one_column(lines, best, decimal):
        return NO_DELIMITER
    return best


def _rows(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    # One line at a time: under a wrong delimiter, quotes do not pair up.
    cut = (line[: csv.field_size_limit() - 1].encode() for line in lines)
    tidied = (tidy_spaces(line, delimiter).decode() for line in cut)
    return [row for line in tidied for row, _ in split_rows([line], delimiter)]


def _score(all_lines: Sequence[str], delimiter: str) -> int:
    """How many characters end up in numbers and dates."""
    lines = all_lines[-_JUDGED_LINES:]
    rows = _rows(lines, delimiter)
    if delimiter == " " and not _has_header(all_lines, delimiter):
        # Spaces inside the free text of another format separate nothing.
        rows = [
            row
            for row, line in zip(rows, lines, strict=True)
            if '"' in line or all(is_value(cell) for cell in row if re.search("[,;|]", cell))
        ]
    width = data_width(rows)
    cells = (cell for row in rows if len(row) == width > 1 for cell in row)
    return sum(len(cell) for cell in cells if is_value(cell))


def _has_header(lines: Sequence[str], delimiter: str) -> bool:
    """Whether a row of names stands right above a row of values of the same width."""
    rows = _rows(lines[:_JUDGED_LINES], delimiter)
    width = data_width(rows)
    return any(
        len(names) == len(row) == width > 1 and all(map(is_text, names)) and any(map(is_value, row))
        for line, (names, row) in zip(lines, pairwise(rows), strict=False)
        if not any(map(is_date, line.split()))  # Data look like names under a wrong delimiter.
    )


def _is_one_column(lines: Sequence[str], delimiter: str, decimal: str | None) -> bool:
    """Whether lines such as "316,1" or "1 120" are one number each."""
    starts = [i for i, line in enumerate(lines) if re.match(r"\s*[-+]?\d", line)]
    if not starts:
        return False
    start = starts[0]
    data = [line.strip() for line in lines[start:] if re.search(r"\d", line)]
    if not all(map(is_value, data)):
        return False
    rows = _rows(data, delimiter)
    heading = _rows([line for line in lines[:start] if re.search(r"\w", line)][-1:], delimiter)
    if heading and len(heading[0]) == max(map(len, rows)) > 1:
        return False
    if decimal or len({len(row) for row in rows}) > 1:
        return True
    leading = [int(row[0]) for row in rows if re.fullmatch(r"[0-9]{1,18}", row[0])]
    steps = {after - before for before, after in pairwise(leading)}
    counts_rows = len(leading) == len(rows) > 2 and (min(steps) > 0 or max(steps) < 0)
    if heading and not counts_rows:
        return True
    if not heading and counts_rows and len(steps) == 1:
        return False
    name = "comma" if delimiter == "," else "space"
    raise ValueError(
        f"{data[0]!r} could be one number or several columns; give --decimal point or "
        f"--decimal comma for one number, or --delimiter {name} for columns"
    )
