"""A table written in a random dialect is read right or refused, but never misread."""

import csv
import datetime
import gzip
import io
import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from xrte.io.read import read

DATE_FORMATS = {
    "%Y-%m-%d": "ymd",
    "%Y%m%d": "ymd",
    "%Y-%m-%d %H:%M:%S": "ymd",
    "%d/%m/%Y": "dmy",
    "%d.%m.%Y": "dmy",
    "%d.%m.%y": "dmy",
    "%m/%d/%Y": "mdy",
    "%m/%d/%y": "mdy",
    "%d %B %Y": "dmy",
    "%b %d, %Y": "mdy",
}


@dataclass
class Dialect:
    separator: str
    decimal: str
    grouped: bool
    date_format: str
    time_name: str
    missing: str
    title: str
    newest_first: bool
    empty_rows: bool
    line_end: str
    encoding: str
    compressed: bool

    def number(self, value, places):
        if np.isnan(value):
            return self.missing or ("NA" if self.separator == " " else "")
        text = f"{value:{',' if self.grouped else ''}.{places}f}"
        return text.translate(str.maketrans(".,", ",.")) if self.decimal == "," else text

    def write(self, table, places):
        rows = [
            [day.strftime(self.date_format), *(self.number(value, places) for value in values)]
            for day, values in table.to_dataframe().iterrows()
        ]
        if self.newest_first:
            rows.reverse()
        if self.empty_rows:
            rows.insert(1, [""] * len(rows[0]))
        text = io.StringIO()
        text.write(self.title.replace("\n", self.line_end))
        writer = csv.writer(text, delimiter=self.separator, lineterminator=self.line_end)
        writer.writerows([[self.time_name, *table.data_vars], *rows])
        data = text.getvalue().encode(self.encoding)
        return gzip.compress(data) if self.compressed else data


dialects = st.builds(
    Dialect,
    separator=st.sampled_from(",;\t |"),
    decimal=st.sampled_from(".,"),
    date_format=st.sampled_from(list(DATE_FORMATS)),
    time_name=st.sampled_from(["date", "Date", "TIME"]),
    missing=st.sampled_from(["", ".", "NA", "null", "#N/A"]),
    title=st.sampled_from(["", "Prices\n", "Daily prices, 1990 to 2020; revised\n\n", "# v2\n"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)


@st.composite
def tables(draw):
    start = draw(st.dates(datetime.date(1970, 1, 1), datetime.date(2030, 1, 1)))
    offsets = np.cumsum(draw(st.lists(st.integers(1, 40), min_size=2, max_size=10)))
    names = st.sampled_from(["x", "Adj Close", "Niño 3.4", "S&P 500", "a,b"])
    places = draw(st.integers(0, 4))
    numbers = st.integers(-(10**7), 10**7).map(lambda whole: whole / 10**places)
    series = st.lists(numbers | st.just(np.nan), min_size=offsets.size, max_size=offsets.size)
    variables = draw(st.dictionaries(names, series, min_size=1, max_size=3))
    times = (np.datetime64(start) + offsets).astype("datetime64[ns]")
    table = xr.Dataset({name: ("time", data) for name, data in variables.items()}, {"time": times})
    return table, places


@settings(max_examples=200)
@given(tables(), dialects)
def test_a_table_survives_any_dialect(tmp_path_factory, drawn, dialect):
    table, places = drawn
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes(dialect.write(table, places))
    answers = {
        "date_order": DATE_FORMATS[dialect.date_format],
        "decimal": dialect.decimal,
        "missing": [],
    }
    # With nothing but 1.234 to go by, the point is a decimal mark, as documented.
    all_points = dialect.decimal == "," and dialect.grouped and places == 0
    options = {"decimal": answers.pop("decimal")} if all_points else {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*cp1252")
        xr.testing.assert_identical(read_as_told(path, options, answers), table)


def test_a_comma_within_a_name_does_not_cut_a_header_of_spaces(tmp_path):
    (tmp_path / "table.txt").write_text("date a,b\n2000-01-02 1\n2000-01-03 2\n")
    assert read(tmp_path / "table.txt")["a,b"].values.tolist() == [1, 2]


def read_as_told(path, options, answers):
    """Read as a user would, who gives an option only when an error asks for it."""
    try:
        return read(path, **options)
    except ValueError as error:
        asked = [name for name in answers if f"{name}=" in str(error) and name not in options]
        if not asked:
            raise
    return read_as_told(path, options | {asked[0]: answers[asked[0]]}, answers)
