import itertools
import warnings

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.tables import limits, reader

INF = np.inf
VALUES = [(410, 410, 1), (760, 760, 2), (1500, INF, 9)]
INTERVALS = [(-INF, 500, 2), (500, 1000, 3), (1200, 1200, 1), (1500, INF, 9)]


@pytest.fixture
def rows(tmp_path):
    """The rows of the sample in a text, and its notices."""

    def rows(text, *column, **options):
        (path := tmp_path / "table.csv").write_text(text, encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            sample = br.Sample.from_table(path, *column, **options)
        found = list(zip(sample.lower, sample.upper, sample.count, strict=True))
        return found, " ".join(str(each.message) for each in caught)

    return rows


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Number in State,State F or S,State End Time,Subset ID\n1,F,410,A\n2,F,760,A\n9,S,1500,A\n", {}),
        ("Number in State\tState F or S\tTime to F or S (hr)\n1\tF\t410\n2\tF\t760\n9\tS\t1500\n", {}),
        ("Time,Censor,Frequency\n410,F,1\n760,F,2\n1500,C,9\n", {}),
        ("Hours,Censor,Freq\n410,0,1\n760,0,2\n1500,1,9\n", {"censored": "censor"}),
        (
            '"","time","status","n"\n"1",410,2,1\n"2",760,2,2\n"3",1500,1,9\n',
            {"column": "time", "failed": "status=2"},
        ),
        ("HOURS;TYPE;QTY.\n410;Failure;1\n760;Failure;2\n1500;Suspension;9\n", {}),
        ("hours,x,No. of units\n410,Exact,1\n760,Exact,2\n1500,right-censored,9\n", {}),
        ("hours,censoring,# of units\n410,E,1\n760,E,2\n1500,R,9\n", {}),
        ("Stunden;Zustand;Anzahl\n410;ausgefallen;1\n760;ausgefallen;2\n1500;zensiert;9\n", {}),
        ("km,state,NumberOfUnits\n410,Failed,1\n760,Failed,2\n1500,In service,9\n", {}),
        ("km,mode,count\n410,a,1\n760,b,2\n1500,,9\n", {"failed": "mode=a,b"}),
        ("hours,count\n410,1\n760,2\n1500,4\n1620,5\n", {"censor_above": 1500}),
    ],
)
def test_exports_of_values(rows, text, options):
    found, notices = rows(text, **options)
    merged = [
        (*ends, sum(row[2] for row in same)) for ends, same in itertools.groupby(found, lambda row: row[:2])
    ]
    assert (merged, notices) == (VALUES, "")


@pytest.mark.parametrize(
    "text",
    [
        "Number in State,Last Inspected,State F or S,State End Time\n"
        "2,0,F,500\n3,500,F,1000\n1,1200,F,1200\n9,1000,S,1500\n",
        "Start\tEnd\tFrequency\n*\t500\t2\n500\t1000\t3\n1200\t1200\t1\n1500\t*\t9\n",
        "Time Left,Time Right,Count\n.,500,2\n500,1000,3\n1200,1200,1\n1500,.,9\n",
        "left right freq\nNA 500 2\n500 1000 3\n1200 1200 1\n1500 NA 9\n",
        "from,to,type,qty\n,500,L,2\n500,1000,I,3\n1200,1200,F,1\n1500,,S,9\n",
        "lower,upper,event,count\n500,,Left,2\n500,1000,Interval,3\n1200,,Exact,1\n,1500,Right,9\n",
        "LowerHours,UpperHours,failed,count\n0,500,1,2\n500,1000,1,3\n1200,1200,1,1\n1500,0,0,9\n",
        "lower,upper,count\n-999,500,2\n500,1000,3\n1200,1200,1\n1500,-999,9\n",
    ],
)
def test_exports_of_intervals(rows, text):
    assert rows(text)[0] == INTERVALS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hours,event\n5,Left\n8,Interval\n9,Exact\n", "Line 3: .* both ends"),
        ("hours,x\n5,Left\n8,Exact\n9,Rigth\n", "Line 4 has 'Rigth'"),
        ("lower,upper,status\n1,2,F\n5,inf,F\n", "Line 3: .* upper end is inf"),
        ("lower,upper,status\n1,2,Left\n5,5,Right\n", "Line 2: .* has a lower end"),
        ("lower,upper,status\n1,2,Exact\n5,5,Right\n", "Line 2: .* ends differ"),
        ("hours,failures,suspensions\n5,2,0\n8,1,7\n", "--column|status column"),
        ("hours,freq\n5,1\n8,2\n9,4o\n", "Line 4 has '4o'"),
        ("start,end,hours\n100,150,50\n20,90,70\n", "--column"),
        ("value,unit_of_measure\n5,ft^3/s\n8,m3/s\n", "mix units"),
        ("value,Parameter\n5,flow\n8,stage\n", "mix quantities"),
    ],
)
def test_a_doubtful_layout_is_refused(rows, text, message):
    with pytest.raises(br.DataError, match=message):
        rows(text)


@pytest.mark.parametrize(
    ("header", "cells", "option"),
    [
        ("weight", "1 1 2 40", "--count weight"),
        ("freq", "1 1.5 2 40", "whole numbers"),
        ("estado", "roto roto vivo vivo", "--failed estado=roto"),
        ("c", "0 0 1 -1", "--censored c=0"),
        ("remark_cd", "< NA NA NA", "--where"),
        ("station", "1 2 3 4", "--where station=1"),
        ("side", "Left Right Left Right", "--where side=Left"),
        ("start", "0 2 3 1", "--truncation start"),
        ("suspension times", "NA 9 NA 14.5", "status"),
    ],
)
def test_an_unused_column_that_could_matter_gets_a_notice(rows, header, cells, option):
    text = pd.DataFrame({"hours": [5, 8, 9, 14], header: cells.split()}).to_csv(index=False)
    found, notices = rows(text, "hours")
    assert found == [(each, each, 1) for each in (5, 8, 9, 14)]
    assert option in notices
    assert rows(text, "hours", ignore=header)[1] == ""


@pytest.mark.parametrize("header", ["event", "Freq"])
def test_an_empty_status_or_count_gets_a_notice(rows, header):
    assert "is empty" in rows(f"hours,{header}\n5,\n8,\n")[1]


def test_the_days_behind_an_annual_maximum_are_no_count(rows):
    found, notices = rows("year,max,n\n2001,31,365\n2002,44,365\n2003,38,301\n")
    assert ([row[2] for row in found], "--count n" in notices) == ([1, 1, 1], True)


def test_a_column_that_chose_the_rows_is_not_the_values(rows):
    assert rows("x,volts\n5,10\n8,10\n9,20\n", where="volts=10") == ([(5, 5, 1), (8, 8, 1)], "")


def test_labels_dates_constants_and_other_measurements_get_none(rows):
    text = "No,Serial,installed,lab,hours,mass\n" + "".join(
        f"{i},X{i},200{i}-01-05,A,{i * i + 9},{i / 3}\n" for i in range(1, 8)
    )
    assert rows(text, "hours")[1] == ""


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("site=a", [1, 2]),
        (["site=A", "site=C"], [1, 2, 4]),
        (["site!=A", "volts<300"], [3]),
        ({"Volts": 10}, [1, 3]),
        ({"site": ["B", "C"]}, [3, 4]),
        ("day>=2001-03", [3, 4]),
    ],
)
def test_where(rows, where, kept):
    text = "x,site,volts,day\n1,A,10,2001-01-09\n2,A,20,2001-02-01\n3,B,10.0,2001-03-01\n4,C,300,2002-01-01\n"
    assert [row[0] for row in rows(text, "x", where=where)[0]] == kept


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("site=Z", "Choose from: 'A', 'B'"),
        ("sight=A", "Did you mean 'site'"),
        ("site", "COLUMN=VALUE"),
        ("x>9", "No row"),
    ],
)
def test_a_faulty_condition(rows, where, message):
    with pytest.raises(br.DataError, match=message):
        rows("x,site\n1,A\n2,B\n", where=where)


def test_a_condition_that_drops_the_survivors_gets_a_notice(rows):
    assert "too short" in rows("km,failed,mode\n5,1,a\n7,1,b\n9,0,\n", where="mode=a")[1]


@pytest.mark.parametrize(
    ("cells", "missing", "kept", "notice"),
    [
        ("31 -9999 44", None, [31, 44], "taken as the code"),
        ("-3.5 -999.9 4", None, [-3.5, 4], "taken as the code"),
        ("-1500 -999 800", None, [-1500, -999, 800], ""),
        ("31 -999 44", "none", [31, -999, 44], ""),
        ("31 -1 44 52", None, [31, -1, 44, 52], "--missing -1"),
        ("31 99999 44", None, [31, 99999, 44], "--missing 99999"),
        ("31 Ice 0 44", ["ice", 0], [31, 44], "left out: 2, from line 3"),
    ],
)
def test_missing_codes(rows, cells, missing, kept, notice):
    text = "year,flow\n" + "".join(f"{2000 + i},{cell}\n" for i, cell in enumerate(cells.split()))
    found, notices = rows(text, missing=missing)
    assert [row[0] for row in found] == kept
    assert notice in notices if notice else not notices


def test_a_table_that_was_changed_after_reading_is_read_as_it_now_is(read):
    table = read("hours,failed\n5,1\n8,0\n9,0\n")
    table["failed"] = 1 - table["failed"]
    before = table.copy()
    assert br.Sample.from_table(table).upper.tolist() == [INF, 8, 9]
    pd.testing.assert_frame_equal(table, before)


def test_any_index_and_any_dtypes():
    table = pd.DataFrame(
        {
            "hours": pd.array([5, None, 9], dtype="Int64"),
            "failed": [True, True, False],
            0: pd.Categorical(["a", "a", "a"]),
            "seen": pd.to_datetime(["2001-01-01"] * 3),
        },
        index=["p", "p", "q"],
    )
    with pytest.warns(br.BayesrelWarning, match="left out: 1"):
        assert br.Sample.from_table(table).upper.tolist() == [5, INF]


@pytest.mark.parametrize("row", ["1,a\n", "1 2\n", '"a";2\n'])
def test_a_table_past_the_cell_limit_is_refused_before_its_rows_are_split(read, monkeypatch, row):
    header = "x" + next(sign for sign in ",; " if sign in row) + "y\n"
    monkeypatch.setattr(limits, "CELLS", 2000)
    assert len(read(header + row * 1000 + "\n" * 50)) == 1000
    monkeypatch.setattr(reader, "plain_grid", None)
    with pytest.raises(br.DataError, match="2,000 cells"):
        read(header + row * 1001)
