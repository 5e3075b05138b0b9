"""What the text of one cell looks like. The patterns suit both `re` and Arrow's RE2."""

import re
from collections.abc import Sequence

_MISSING_WORDS = ("na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "null", "none", "missing")
MISSING = frozenset(
    {"", "-", "--", "---", "\u2013", "\u2014", ".", "..", "...", "?", "NaN", "NaT", "\\N"}
    | {spell(word) for word in _MISSING_WORDS for spell in (str.lower, str.upper, str.title)}
)

# Spaces of several widths and apostrophes group digits under either decimal mark.
GROUPING = " \u00a0\u2009\u202f'\u2019"
CURRENCIES = "$\u20ac\u00a3\u00a5"


def _number_pattern(decimal: str, thousands: str) -> str:
    # Groups of two are the Indian way: 12,34,567.
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}{GROUPING}][0-9]{{3}})+"
    if thousands == ",":
        grouped += r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
    # "12." is a number, but "12," is a number and a delimiter.
    fraction = r"\.[0-9]*" if decimal == "." else ",[0-9]+"
    digits = rf"(?:[0-9]+|{grouped})(?:{fraction})?|[{decimal}][0-9]+"
    number = f"[{CURRENCIES}]?(?:{digits})(?:[eE][-+]?[0-9]+)?(?:[ \u00a0]?[%{CURRENCIES}])?"
    return f"^[-+\u2212]?(?:{number}|(?i:inf|infinity))$"


NUMBER_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}

_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]{0,6}\.?"
_DAY = "|".join(
    (
        r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}",
        r"\d{4}[-/]\d{1,2}|\d{1,2}[-/.]\d{4}",
        r"\d{4}[- ]?Q[1-4]|Q[1-4][-/ ]?\d{4}",
        rf"(?:\d{{1,4}}[-/. ]*)?{_MONTH}[-/ ]*(?:\d{{1,2}},? )?\d{{2,4}}",
    )
)
_WEEKDAY = r"(?i:mon|tue|wed|thu|fri|sat|sun)[A-Za-z]{0,6}\.?,? "
CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?"
DATE_PATTERN = (
    rf"^(?:{_WEEKDAY})?(?P<day>{_DAY})"
    rf"(?:(?:T|,? +)(?P<clock>{CLOCK}) ?(?P<zone>[A-Z]{{0,5}} ?[-+\d:]*))?$"
)

_NUMBER = re.compile("|".join(NUMBER_PATTERNS.values()))
_DATE = re.compile(DATE_PATTERN, re.ASCII)
_DOTTED_MONTH = re.compile(r"(0[1-9]|1[0-2])\.[12]\d{3}")
# A spreadsheet's #N/A, #DIV/0! and ##### stand where a value would.
_COMMENT = re.compile(r"```|#(?![Nn]/[Aa]|[A-Z/0]+[!?]|##+$)")


def is_number(cell: str) -> bool:
    return _NUMBER.match(cell) is not None


def is_date(cell: str) -> bool:
    return _DATE.match(cell) is not None


def are_dotted_months(cells: Sequence[str]) -> bool:
    """One cell like 11.2020 is a number, but no column of numbers has them all, with zeros."""
    return all(map(_DOTTED_MONTH.fullmatch, cells)) and any(cell[0] == "0" for cell in cells)


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def is_text(cell: str) -> bool:
    return cell not in MISSING and not is_value(cell)


def is_comment(cell: str) -> bool:
    return _COMMENT.match(cell) is not None


def rows_with_values(rows: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    """Comments are left out, unless labels such as "#12" make every row look like one."""
    found = [row for row in rows if any(map(is_value, row))]
    return [row for row in found if not is_comment(row[0])] or found
