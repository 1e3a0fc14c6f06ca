import argparse

import pytest

import bayesrel as br
from bayesrel.cli import table_options
from bayesrel.tables.life_columns import VALUES
from bayesrel.tables.reading import Reading

SECOND_IS_CENSORED = [False, True, False]


@pytest.fixture
def flags(read):
    def flags(header, first, second, **options):
        table = read(f"hours;{header}\n10;{first}\n25;{second}\n31;{first}\n")
        reading = Reading(table)
        reading.take("hours", VALUES)
        result = reading.censored(**options)
        reading.finish()
        return None if result is None else result.tolist()

    return flags


@pytest.mark.parametrize(
    "case",
    [
        ("failed", 1, 0),
        ("Failed?", "TRUE", "FALSE"),
        ("is_failure", "yes", "no"),
        ("Failed (Y/N)", "Y", "N"),
        ("failed", "T", "F"),
        ("failed", "WAHR", "FALSCH"),
        ("failed", "1,0", "0,0"),
        ("Run-out", 0, 1),
        ("RunOut", "F", "T"),
        ("censored", "no", "yes"),
        ("not failed", 0, 1),
        ("uncensored", 1, 0),
        ("status (1=failed)", 1, 0),
        ("status (0 = failure, 1 = run-out)", 0, 1),
        ("failed (0=yes)", 0, 1),
        ("status", "F", "S"),
        ("anything", "f", "s"),
        ("anything", "Failed", "run-out"),
        ("runout", "failure", "Run Out"),
        ("result", "broken", "did not fail"),
    ],
)
def test_the_header_or_the_words_give_the_sense(flags, case):
    assert flags(*case) == SECOND_IS_CENSORED


@pytest.mark.parametrize(
    "header", ["status", "censor", "event", "failed/runout", "no_of_failure", "Test result", "non-failure"]
)
@pytest.mark.parametrize("values", [(1, 0), ("true", "false")])
def test_a_header_without_a_sense_needs_an_option(flags, header, values):
    with pytest.raises(br.DataError, match=r"does not say .* --failed .* --censored"):
        flags(header, *values)
    assert flags(header, *values, failed=header.upper()) == SECOND_IS_CENSORED
    assert flags(header, *values[::-1], censored=header) == SECOND_IS_CENSORED


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        (("failed", 1, 2), {}, "Line 3 has '2'"),
        (("status", 1, 2), {}, "Line 3 has '2'"),
        (("failed", 1, ""), {}, "Line 3 has no value"),
        (("status", "F", "X"), {}, "Line 3 has 'X'"),
        (("remark", "", "stopped, run-out"), {}, "status column 'remark'"),
        (("anything", "fail", "pass"), {}, "Line 3 has 'pass'"),
        (("failed", "F", "F"), {}, "'failed' or 'false'"),
        (("runout", 0, 1), {"failed": "runout"}, "header says it is a run-out"),
        (("failed;runout", "1;0", "1;1"), {}, "disagree .* line 3"),
        (("failed", 1, 0), {"failed": "failed", "censored": "failed"}, "once"),
    ],
)
def test_a_doubtful_status_is_refused(flags, case, options, message):
    with pytest.raises(br.DataError, match=message):
        flags(*case, **options)


@pytest.mark.parametrize(
    "case", [("ausfall", 1, 0), ("runout mark", "", "x"), ("failure mode", "wear", ""), ("state", 1, 2)]
)
def test_a_column_that_may_be_a_status_is_never_passed_over_silently(flags, case):
    with pytest.warns(br.BayesrelWarning, match=case[0]):
        assert flags(*case) is None


def test_other_columns_are_left_alone(read):
    table = read("cycles to failure,count,state,grade\n100,1,TX,C\n250,1,OH,C\n300,1,NY,C\n")
    assert Reading(table).censored() is None


def test_the_options_reach_the_reader(tmp_path):
    path = tmp_path / "lives.txt"
    path.write_bytes("жизнь:x\n1.234:0\n2.345:1\n".encode("cp1251"))
    parser = argparse.ArgumentParser()
    table_options.add_table_options(parser)
    table_options.add_status_options(parser)
    options = parser.parse_args(
        ["--decimal", ",", "--delimiter", ":", "--encoding", "cp1251", "--runout", "X"]
    )
    reading = table_options.reading_as_asked(path, options)
    assert reading.table["жизнь"].tolist() == [1234, 2345]
    assert reading.censored(options.failed, options.censored).tolist() == [False, True]
