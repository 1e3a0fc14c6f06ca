import datetime
import io
import re
import zipfile

import pytest

import bayesrel as br
from bayesrel.tables import limits
from bayesrel.tables.columns import line_of
from tests.tables.workbooks import ROWS, edited, workbook

EXPECTED = {"name": ["007", "NA"], "x": [1.234, 5000]}


def test_stored_numbers_have_no_locale(read):
    assert read(workbook(a=ROWS), decimal=",").to_dict("list") == EXPECTED


def test_a_table_under_a_title_and_away_from_the_corner(read):
    table = read(workbook(a=[["Tests of 2019"], [], *([None, None, *row] for row in ROWS)]))
    assert table.to_dict("list") == EXPECTED
    assert line_of(table, 1) == 5


def test_numbers_typed_as_text_follow_the_rules_for_text(read):
    assert read(workbook(a=[["x"], [1.234], ["2,5"]]))["x"].tolist() == [1.234, 2.5]
    with pytest.raises(br.DataError, match=r"Line 3 .* 1.234 or 1234"):
        read(workbook(a=[["x"], [0.5], ["1,234"]]))


def test_dates_and_flags(read):
    table = read(workbook(a=[["day", "failed", "x"], [datetime.date(2019, 3, 1), True, 2]]))
    assert table.to_dict("list") == {"day": ["2019-03-01"], "failed": [True], "x": [2]}


def test_several_sheets_with_data_need_a_choice(read):
    data = workbook(Old=[["x"], [1]], New=ROWS)
    with pytest.raises(br.DataError, match=r"'Old', 'New'.*--sheet"):
        read(data)
    assert read(data, sheet="new").to_dict("list") == read(data, sheet=1).to_dict("list") == EXPECTED
    with pytest.raises(br.DataError, match="Did you mean 'New'"):
        read(data, sheet="Neww")


def test_empty_hidden_and_prose_sheets_are_no_rivals(read):
    def hide(book):
        book["old"].sheet_state = "hidden"

    data = workbook(hide, notes=[["Read me first"]], empty=[], old=[["x"], [1]], data=ROWS)
    assert read(data).to_dict("list") == EXPECTED


def test_hidden_rows_are_read_with_a_notice(read):
    def hide(book):
        book["a"].row_dimensions[2].hidden = True

    with pytest.warns(br.BayesrelWarning, match="hidden"):
        assert len(read(workbook(hide, a=ROWS))) == 2


def test_a_blank_in_one_column_is_never_a_zero(read):
    with pytest.warns(br.BayesrelWarning, match="Line 3 was blank"):
        assert read(workbook(a=[["x"], [4], [], [5]]))["x"].tolist() == [4, 5]


def with_result(result):
    data = workbook(a=[["x"], [4], ["=A2*2"]])
    return edited(data, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>%b</v>" % result, xml))


def test_a_formula_gives_its_stored_result(read):
    assert read(with_result(b"8"))["x"].tolist() == [4, 8]


@pytest.mark.parametrize("result", [b"", b"0"])
def test_a_formula_that_was_never_calculated_is_refused(read, result):
    with pytest.raises(br.DataError, match="Cell A3 holds a formula"):
        read(with_result(result))


def test_a_declared_range_that_is_too_small_loses_nothing(read):
    data = edited(workbook(a=ROWS), lambda xml: xml.replace(b"A1:B3", b"A1:A2"))
    assert read(data).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"A1:B3", b"A1:XFD1048576", "declared range"),
        (b'<row r="3"', b'<row r="999999999"', "rows in a sheet"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "not a whole"),
    ],
)
def test_a_sheet_past_the_limits_is_refused(read, old, new, message):
    with pytest.raises(br.DataError, match=message):
        read(edited(workbook(a=ROWS), lambda xml: xml.replace(old, new)))


def test_the_unpacked_size_is_limited(read, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100_000)
    data = edited(workbook(a=ROWS), lambda xml: xml + b" " * 100_000)
    assert len(data) < 10_000
    with pytest.raises(br.DataError, match="unpacked workbook"):
        read(data)


def formatted(header, values, number_format, rows=slice(1, None)):
    def prepare(book):
        for cell in book["a"]["A"][rows]:
            cell.number_format = number_format

    return workbook(prepare, a=[[header, "failed"], *([value, 1] for value in values)])


@pytest.mark.parametrize(
    ("header", "values", "number_format", "message"),
    [
        ("hours", [62.5, 0.25, 400], "[h]:mm", "stored in days"),
        ("time", [62.5, 0.25, 400], "h:mm", "stored in days"),
        ("cycles", [41_000, 45_000.5], "yyyy-mm-dd", "displayed as dates"),
        ("x", [41_000, 10_000_000], "d-mmm-yy", "displayed as dates"),
        ("x", [120, 950, -3], "mm/dd/yyyy", "displayed as dates"),
        ("x", [60, 61, 950], "mm/dd/yyyy", "displayed as dates"),
    ],
)
def test_a_number_shown_as_a_date_or_a_time_is_read_as_stored(read, header, values, number_format, message):
    with pytest.warns(br.BayesrelWarning, match=message):
        assert read(formatted(header, values, number_format))[header].tolist() == values


def test_one_cell_shown_as_a_date_among_numbers(read):
    with pytest.warns(br.BayesrelWarning, match="from line 3"):
        assert read(formatted("x", [39_000, 41_000], "yyyy-mm-dd", slice(2, 3)))["x"].tolist() == [
            39_000,
            41_000,
        ]


@pytest.mark.parametrize(
    ("header", "value", "number_format", "text"),
    [
        ("installed", 43_525.5, "d/m/yy h:mm", "2019-03-01 12:00:00"),
        ("peak date", 437, "yyyy-mm-dd", "1901-03-12"),
        ("time", 0.25, "h:mm", "06:00:00"),
    ],
)
def test_real_dates_and_times_of_day_stay_text(read, header, value, number_format, text):
    assert read(formatted(header, [value], number_format))[header].tolist() == [text]


def test_a_strict_open_xml_workbook(read):
    def strict(xml):
        usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/"
        return re.sub(usual, rb"http://purl.oclc.org/ooxml/\1/", xml).replace(
            b"<workbook ", b'<workbook conformance="strict" '
        )

    def iso_dates(book):
        book.iso_dates = True

    data = workbook(iso_dates, a=[["day", "name", "x"], [datetime.date(2019, 3, 1), "007", 1.5]])
    for member in zipfile.ZipFile(io.BytesIO(data)).namelist():
        data = edited(data, strict, member)
    assert read(data).to_dict("list") == {"day": ["2019-03-01"], "name": ["007"], "x": [1.5]}
