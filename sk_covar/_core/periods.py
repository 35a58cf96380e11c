"""Months and quarters as people spell them. A period is dated on its last day."""

import calendar
import re
from datetime import date

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari mrt april mei juni juli augustus september oktober november december",
)
MONTHS = {
    name[:size]: k
    for names in _MONTH_NAMES
    for k, name in enumerate(names.split(), 1)
    for size in (3, 4, 10)
    if name[:size] != "jui"
} | {"mrz": 3}
_YEAR = r"(?P<year>(?:18|19|20)\d\d)"
_ANY_YEAR = r"(?P<year>(?:18|19|20)\d\d|\d\d)"
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_YEAR}[-/]?(?P<month>0[1-9]|1[0-2])",  # 2021-03, 202103
        rf"{_YEAR}[-: ]?M(?P<month>0?[1-9]|1[0-2])",  # 2021M03, 2021m3
        rf"(?P<month>0?[1-9]|1[0-2])[-/]{_YEAR}",  # 03/2021
        rf"(?P<name>[a-z]{{3,10}})[-. ]+{_YEAR}",  # March 2021
        r"(?P<name>[a-z]{3,10})(?:-| ?')(?P<year>\d\d)",  # Mar-21
        rf"{_YEAR}[- ](?P<name>[a-z]{{3,10}})",  # 2021 Mar
        rf"{_YEAR}[-:/ ]?Q(?P<quarter>[1-4])",  # 2021Q1, 1984q4
        rf"Q(?P<quarter>[1-4])[-/ ]+'?{_ANY_YEAR}",  # Q1 2021
        rf"(?P<quarter>[1-4])Q[- ]?{_ANY_YEAR}",  # 1Q21
    )
]


def full_year(text: str) -> int:
    """Return a year of four digits or two; data are not from the future."""
    number = int(text)
    if len(text) == 2:
        number += 2000 if number <= date.today().year % 100 + 1 else 1900
    return number


def period_end(text: str) -> date | None:
    """Return the last day of the month or the quarter that a text names, if it names one."""
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            parts = match.groupdict()
            month = int(parts.get("month", 0)) or 3 * int(parts.get("quarter", 0))
            if month := month or MONTHS.get(parts["name"].lower(), 0):
                year = full_year(parts["year"])
                return date(year, month, calendar.monthrange(year, month)[1])
    return None
