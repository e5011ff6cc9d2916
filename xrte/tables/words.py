"""The words that tables use for time. Keys and names are in the form of `plain_name`."""

import re
from collections import defaultdict

from xrte.tables.cells import plain_name
from xrte.time.months import ENGLISH_MONTHS, MONTH_NAMES
from xrte.time.numeric_dates import names_time


def _month_spellings() -> dict[str, int]:
    """Each name, and its first three or four letters unless two months share them."""
    meanings = defaultdict(set)
    for names in MONTH_NAMES.values():
        for month, spellings in enumerate(names.split(), 1):
            for name in spellings.split("/"):
                for spelling in name, name[:3], name[:4]:
                    meanings[spelling].add(month)
                    meanings[plain_name(spelling)].add(month)
    return {word: min(months) for word, months in meanings.items() if len(months) == 1}


def _season_spellings() -> dict[str, int]:
    """DJF, DJ, DecJan and Dec-Feb, each with its first month."""
    seasons = {}
    for first in range(12):
        for length in 2, 3:
            months = (ENGLISH_MONTHS * 2)[first : first + length]
            seasons["".join(month[0] for month in months)] = first + 1
            seasons[months[0][:3] + months[-1][:3]] = first + 1
    return seasons


MONTHS = _month_spellings()
SEASONS = _season_spellings()
QUARTERS = {
    form.format(quarter): quarter
    for form in ("q{}", "q0{}", "{}q", "qtr{}", "quarter{}")
    for quarter in range(1, 5)
} | {"i": 1, "ii": 2, "iii": 3, "iv": 4}

TIME_NAMES = frozenset({"time", "date", "dates", "datetime", "timestamp", "datum", "fecha"})
PART_NAMES = {
    part: frozenset(names.split())
    for part, names in {
        "year": "year years yr yyyy yy y fyear jahr jaar annee an ano anno ar rok",
        "quarter": "quarter qtr q fqtr quartal kwartaal trimestre",
        "month": "month mon mo mm mn mth mnth m monat maand mois mes mese manad miesiac",
        "season": "season seas",
        "week": "week wk ww isoweek woche kw semaine semana settimana",
        "day": "day dy dd da d dom dayofmonth tag dag jour dia giorno dzien",
        "yearday": "doy dayofyear yday yearday jday julianday julian ddd",
        "monthday": "mmdd moda monthday",
        "hour": "hour hr hh h hhmm hhmmss hrmn time hourutc timeutc hourending he stunde uhrzeit "
        "zeit uur heure hora ora",
        "minute": "minute minutes min mi mn mm minuto",
        "second": "second seconds sec ss",
    }.items()
}


def is_time_name(name: str) -> bool:
    """Whether a heading says that its column is time. A lone T is as often a temperature."""
    label = plain_name(name)
    return len(label) > 1 and (label in TIME_NAMES | PART_NAMES["year"] or names_time(name))


def names_part(heading: str, part: str) -> bool:
    """Whether a heading may name this part of a time, as "Hour (UTC)" and obs_year do."""
    words = re.findall(r"[^\W_]{3,}", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", heading))
    return not PART_NAMES[part].isdisjoint(map(plain_name, [heading, *words]))


def year_in(heading: str) -> int | None:
    """The year of a heading such as 1990, X1990 or "1990 [YR1990]"."""
    found = re.fullmatch(r"(?:[XYF]|YR|Year ?)?([12]\d{3})(?:\.0| \[YR\1\])?", heading, re.I)
    return int(found[1]) if found and int(found[1]) <= 2300 else None
