"""What the text of one cell looks like. The patterns suit both `re` and Arrow's RE2."""

import re
from collections.abc import Sequence
from functools import lru_cache

from .spellings import is_date

_MISSING_WORDS = (
    "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "null", "none", "missing",
    "n.d.", "no data",
)  # fmt: skip
MISSING = frozenset(
    {"", "\u2013", "\u2014", "\u2026", "?", ":", "NaN", "NaT", "\\N", "No data"}
    | {mark * length for mark in "-.*" for length in range(1, 13)}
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

_NUMBER = re.compile("|".join(NUMBER_PATTERNS.values()))
_TRUTHS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
# Accountants write a loss as (5) or 5-, and nothing as a dash beside the currency.
_MONEY = rf"(?:[A-Z]{{0,2}}[{CURRENCIES}\u20b9]|[A-Z]{{3}} )"
_DECORATED = re.compile(
    rf"(?P<lead>[-\u2212(]?) *{_MONEY}?\s*(?P<sign>[-+\u2212(]?) *"
    rf"(?P<digits>[.,]?\d(?:[\d.,{GROUPING}]*\d)?(?:[eE][-+]?\d+)?)(?P<minus>-?)"
    rf"(?:\s?[%{CURRENCIES}])?\)?\s?"
    r"(?P<unit>(?:[^\W\d]|[\u00b0\u2030])(?:[^\W\d]|[\u00b0/^.\u00b7]|\d(?!\d)){0,11})?\)?"
)
_NO_MONEY = re.compile(rf"{_MONEY}\s*-+|-+\s*[{CURRENCIES}]")
_DOTTED_MONTH = re.compile(r"(0[1-9]|1[0-2])\.[12]\d{3}")
# A spreadsheet's #N/A, #DIV/0! and ##### stand where a value would.
_COMMENT = re.compile(r"```|#(?![Nn]/[Aa]|[A-Z/0]+[!?]|##+$)")


def is_number(cell: str) -> bool:
    return _NUMBER.match(cell) is not None


def undecorate(cell: str) -> tuple[str, str] | None:
    """The plain number and the unit in a cell such as "($1,200)", "5 kg" or "True"."""
    if cell.lower() in _TRUTHS or _NO_MONEY.fullmatch(cell):
        return _TRUTHS.get(cell.lower(), "0"), ""
    match = _DECORATED.fullmatch(cell)
    if not match or not is_number(match["digits"]) or cell.count("(") != cell.count(")"):
        return None
    is_negative = match["lead"] or match["sign"].strip("+") or match["minus"]
    return f"{'-' if is_negative else ''}{match['digits']}", match["unit"] or ""


def are_dotted_months(cells: Sequence[str]) -> bool:
    """One cell like 11.2020 is a number, but no column of numbers has them all, with zeros."""
    return all(map(_DOTTED_MONTH.fullmatch, cells)) and any(cell[0] == "0" for cell in cells)


@lru_cache(maxsize=2**14)  # The first rows are judged again and again.
def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or _is_amount(cell)


def _is_amount(cell: str) -> bool:
    """Words and units are left out, since names have them too. So is a column's number, (1)."""
    has_mark = any(mark in cell for mark in f"(-{CURRENCIES}") and not re.fullmatch(r"\(\d\)", cell)
    return has_mark and (undecorate(cell) or ("", "?"))[1] == ""


def is_text(cell: str) -> bool:
    return cell not in MISSING and not is_value(cell)


def is_comment(cell: str) -> bool:
    return _COMMENT.match(cell) is not None


def rows_with_values(rows: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    """Comments are left out, unless labels such as "#12" make every row look like one."""
    found = [row for row in rows if any(map(is_value, row))]
    return [row for row in found if not is_comment(row[0])] or found
