"""How times are spelled: the parts of one cell, and the names of time columns.

A moment is a clock, a zone right after it, and a day, which is all the rest. A day is a row of
numbers and words. Its *shape* has a letter for each, and says which *roles* they can play.
"""

import re
import unicodedata

# These patterns suit both `re` and Arrow's RE2.
CLOCK = r"\d\d?(?:[:h]\d\d(?::\d\d(?:[.,:]\d+)?)?(?: ?[AaPp]\.?[Mm]\.?)?| ?[AaPp][Mm]\b)"
MOMENT = (
    rf"^(?P<before>(?:.*?[^\d+])??)(?P<clock>{CLOCK})"
    r" ?(?P<zone>(?:Z|[A-Z]{2,5}\b)? ?(?:[-+]\d[\d:]*)?)(?P<after>.*)$"
)

# Shapes: Y is four digits, j three, n fewer; b is a month's name; Q, H, W and M mark the next
# number. Roles: year, month, day, quarter, half, week, k for weekday, j for day of the year, and
# e for the year in which a season ends. The usual reading comes first.
ROLES = {
    "Ynn": ("ymd",), "nnY": ("dmy", "mdy"), "nnn": ("dmy", "mdy", "ymd"),
    "nbY": ("dmy",), "bnY": ("mdy",), "Ybn": ("ymd",), "nbn": ("dmy",), "bnn": ("mdy",),
    "Yn": ("ym", "yw", "ye"), "nY": ("my", "wy"), "Yb": ("ym",), "bY": ("my",), "YMn": ("ym",),
    "bn": ("my", "md"), "nb": ("dm", "ym"), "nn": ("dm", "md", "my", "ye"),
    "YQn": ("yq",), "QnY": ("qy",), "nQY": ("qy",), "Qnn": ("qy",), "nQn": ("qy", "yq"),
    "YHn": ("yh",), "HnY": ("hy",), "YWn": ("yw",), "WnY": ("wy",), "YWnn": ("ywk",),
    "Yj": ("yj",), "YY": ("ye",), "Y": ("y",), "b": ("m",),
}  # fmt: skip
# Scores, ranges and serial numbers have these shapes too.
_DOUBTFUL_SHAPES = ("nn", "Yj", "YY", "Y", "b")

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_MARKERS = {
    **dict.fromkeys(("q", "qtr", "quarter"), "Q"),
    **dict.fromkeys(("w", "wk", "week", "kw", "cw"), "W"),
    **dict.fromkeys(("h", "s"), "H"),
    "m": "M",
}
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|er|t|at|of|de|um|uhr|fy|yr"
)
_ENGLISH_MONTH = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_ASIAN_MARKS = str.maketrans("\u5e74\u6708\u65e5\ub144\uc6d4\uc77c", "--.--.")
_DIGITS_AND_MARKS = re.compile(r"\d+(([-/_]|\. ?|- | / )\d+)*[-.]?")
_NO_DAY = re.compile(r"[^\w\s,.:/@'\u2019\u2013-]|,\S|\t")
_MOMENT = re.compile(MOMENT, re.ASCII)
_LONGEST_DATE = 80

_TIME_WORDS = re.compile(
    r"(date|time)+(stamp)?|ts|dt|epoch|unix(time)?|elapsed|created|updated|when|period|season"
    r"|(year|month|week|day|quarter|hour)+|yr|y{2,4}(mm(dd)?|ww)|datum|zeit(stempel|punkt|raum)?"
    r"|uhrzeit|jahr|monat|woche|fecha|hora|annee|mois|semaine|heure|periode|periodo"
)


def _plain(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).lower()


def month_number(word: str) -> int | None:
    return _MONTH_NUMBERS.get(_plain(word).rstrip("."))


def split_day(text: str) -> tuple[str, tuple[int, ...]]:
    """The shape and the numbers of a day. The shape is empty if the text is none."""
    text = re.sub(r" [(\[].*[)\]]", "", text.translate(_ASIAN_MARKS)).strip(" ,:@_-")
    text = re.sub(r"(?<=\d)T$", "", text)
    if _NO_DAY.search(text) or re.fullmatch(r"\d\.\d+\.\d", text):  # or a version
        return "", ()
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    shape, numbers, has_words = "", [], False
    for token in re.findall(r"[0-9]+|[^\W0-9_]+", _plain(text)):
        has_words |= not token.isdigit()
        if token.isascii() and token.isdigit() and len(token) <= 4:
            shape += "nnjY"[len(token) - 1]
            numbers.append(int(token))
        elif token in _MONTH_NUMBERS:
            shape += "b"
            numbers.append(_MONTH_NUMBERS[token])
        elif token in _MARKERS:
            shape += _MARKERS[token]
        elif not _FILLER.fullmatch(token):
            return "", ()
    # Numbers with only spaces or commas between them are several cells.
    is_day = shape in ROLES and (has_words or _DIGITS_AND_MARKS.fullmatch(text))
    return (shape, tuple(numbers)) if is_day else ("", ())


def day_of(cell: str) -> str:
    moment = _MOMENT.match(cell)
    return f"{moment['before']} {moment['after']}" if moment else cell


def is_date(cell: str) -> bool:
    """Whether the cell is plainly meant as a date, valid or not."""
    if len(cell) > _LONGEST_DATE:
        return False
    shape, _ = split_day(day_of(cell))
    if shape in ("bn", "nb"):  # "Set 1" is seldom the first of September.
        return _ENGLISH_MONTH.search(cell) is not None
    return bool(shape) and shape not in _DOUBTFUL_SHAPES


def is_time_name(name: str) -> bool:
    """Whether any word of a column's name, as in "createdAt" or "TIME_PERIOD", speaks of time."""
    words = re.findall("[a-z]+", _plain(re.sub("(?<=[a-z])(?=[A-Z])", " ", name)))
    if {"ago", "left", "remaining", "until", "before", "bp"} & set(words):  # These run backwards.
        return False
    return any(map(_TIME_WORDS.fullmatch, words)) or words[1:][-1:] == ["at"]
