import numpy as np
import pytest

import bayesrel as br
from bayesrel.tables.columns import binary, find_column, line_of, numbers, text
from bayesrel.tables.reading import Reading
from bayesrel.tables.roles import Role


@pytest.mark.filterwarnings("ignore:.*read as text")
@pytest.mark.parametrize(
    "content",
    [
        "a;x\nu;1,234\nv;950\n",
        "a;x\nu;1.234\nv;2.345\n",
        'a,x\nu,"1,234"\nv,950\n',
        "a\tx\nu\t1,234\n",
        "a\tx\nu\t1.234\nv\t950\n",
        "x\n12.500\n13.200\n",
        "x\n1,234\n2,345\n",
        "a;b;x\n1,5;2.5;1,234\n",
        'codes,x\n"2,5",1.234\n',
        "section;x\n1.1;1,234\n",
    ],
)
def test_a_number_with_two_readings_is_refused_until_the_mark_is_given(read, content):
    with pytest.raises(br.DataError, match=r"Line 2 .* may be (1.234 or 1234|12.5 or 12500).*--decimal"):
        read(content)
    readings = sorted(read(content, decimal=mark)["x"][0] for mark in ".,")
    assert readings in ([1.234, 1234], [12.5, 12500])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a,x\nu,1.234\n", 1.234),
        ("a;x\n0,5;1.234\n", 1234),
        ("a;x\n0,5;1,234\n", 1.234),
        ('a,x\n0.5,"1,234"\n', 1234),
        ('a,x\n"0,5","1,234"\n', 1.234),
        ("a;x\nu;1,234\nv;0,125\n", 1.234),
        ("a;x\nu;1.234\nv;1.234.567\n", 1234),
        ("a;x\nu;1.234,5\n", 1234.5),
        ('a,x\nu,"12,34,567"\n', 1234567),
        ("a;x\nu;1,5E-03\n", 0.0015),
        ("a,x\nu,\u22121.5e\u22123\n", -0.0015),
        ("a,x\nu,\uff11\uff12\uff0e\uff15\n", 12.5),
        ("a,x\nu,760.\n", 760),
        ("a,x\nu,-Infinity\nv,inf\n", -np.inf),
        ("a,x\nu,9007199254740993\n", 9007199254740993),
        ("a,x\nu,100000000000000000000\n", 1e20),
    ],
)
def test_numbers_that_the_file_settles(read, content, expected):
    assert read(content)["x"].tolist()[0] == expected


def test_three_decimals_without_a_comma_in_sight_are_read_with_a_notice(read):
    with pytest.warns(br.BayesrelWarning, match="may be 5.733 or 5733; the point was read as a decimal"):
        assert read("x\n5.733\n13.949\n")["x"].tolist() == [5.733, 13.949]


@pytest.mark.filterwarnings("ignore:.*read as text")
@pytest.mark.parametrize(
    ("cell", "advice"),
    [
        ("1_000", "not a number"),
        ("12 34", "not a number"),
        ("1.2.3", "not a number"),
        ("#DIV/0!", "not a number"),
        ("2,5", "one decimal mark"),
        ("5%", "fraction"),
        (">1e7", "run-outs"),
        ("1e999", "too large"),
        ("", "no value"),
        ("n.a.", "no value"),
        ("NaN", "no value"),
    ],
)
def test_a_bad_cell_is_named_by_its_line(read, cell, advice):
    table = read(f"Title\n\na;x\nu;1.5\n\n# remark\nv;{cell}\nw;3\n")
    with pytest.raises(br.DataError, match=f"Line 7 .*{advice}"):
        numbers(table, "X")


def test_a_typo_among_numbers_is_pointed_out_on_reading(read):
    with pytest.warns(br.BayesrelWarning, match="Line 4 has '3o'"):
        read("a,x\nu,1\nv,2\nw,3o\ny,4\nz,5\n")


def test_missing_values_pass_when_allowed(read):
    values = numbers(read("a,x\nu,1\nv,\nw,NA\ny,inf\n"), "x", allow_missing=True)
    np.testing.assert_array_equal(values, [1, np.nan, np.nan, np.inf])


@pytest.mark.parametrize(
    "names", [["NA", "null", "pump"], ["007", "7", "12"], ["1.1", "1.10", "1e3"], ["1", "NA", "inf"]]
)
def test_names_come_back_as_they_were_typed(read, names):
    assert text(read("unit,n\n" + "".join(f"{name},5\n" for name in names)), "unit") == names


def test_codes_stay_text_and_still_serve_as_numbers(read):
    table = read('unit,hours,lot\nNA,0100,="01"\n007,0250,="02"\n')
    assert table.to_dict("list") == {"unit": ["NA", "007"], "hours": ["0100", "0250"], "lot": ["01", "02"]}
    assert numbers(table, "hours").tolist() == [100, 250]


def test_an_empty_name_is_refused_unless_allowed(read):
    table = read("unit,n\na,1\n,2\n")
    assert text(table, "unit", allow_missing=True) == ["a", ""]
    with pytest.raises(br.DataError, match="Line 3 has no value"):
        text(table, "unit")


def test_lines_survive_a_selection_of_rows(read):
    table = read("a,x\nu,1\n\nv,2\n# remark\nw,3\n")
    assert [line_of(table, i) for i in range(3)] == [2, 4, 6]
    assert line_of(table[table["x"] > 1], 1) == 6


def test_finding_columns(read):
    table = read("Stress (MPa),cyclesToFailure,Life,life,max load,min load\n1,2,3,4,5,6\n")
    assert find_column(table, " STRESS (mpa)") == find_column(table, "stress") == "Stress (MPa)"
    assert find_column(table, "life") == "life"
    assert guess_column(table, ["n", "cycles"]) == "cyclesToFailure"
    assert guess_column(table, ["strain", "res"]) is None
    with pytest.raises(br.DataError, match="'Life' and 'life'"):
        find_column(table, "LIFE")
    with pytest.raises(br.DataError, match="'max load' and 'min load'"):
        guess_column(table, ["load"])
    with pytest.raises(br.DataError, match="Did you mean 'max load'"):
        find_column(table, "max lod")


def test_binary_columns(read):
    table = read("a,b,c,d\n1,TRUE,Yes,1\n0.0,false,no,2\n")
    assert [binary(table, name).tolist() for name in "abc"] == [[True, False]] * 3
    with pytest.raises(br.DataError, match="Line 3 has '2'"):
        binary(table, "d")


def guess_column(table, headers):
    reading, role = Reading(table), Role("load", "the load", headers)
    reading.find([role])
    return reading.column(role)
