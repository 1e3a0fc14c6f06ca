import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrel as br
from bayesrel.tables import read_table, reader
from bayesrel.tables.columns import binary, numbers, text
from tests.tables.workbooks import ROWS, edited, workbook

TEXT = '# Rig\nTests\n\nname;load;life;failed\n;MPa;;\n"Prüf; 1";380,5;1.250.000;1\nNA;-3;inf;0\nTotal;;9;\n'
WORKBOOK = workbook(a=ROWS)
SEEDS = [TEXT.encode(), TEXT.encode("utf-16"), TEXT.encode("cp1252"), b"x y\n1 2\n3 4.5\n", WORKBOOK]
PIECES = [
    *',;\t \n\n\n"#.-01',
    "12",
    "1,234",
    "1.234",
    "e9",
    "e999",
    "x",
    "y",
    "NA",
    "Total",
    "MPa",
    "5s",
    "inf",
]
PIECES += ["sep=", "failed", "F", "S", "\u2212", "\xa0", "\u0131nf", "\u0663", "²", '="', "\x1c", "\u2028"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table"


def read_and_use(path, data):
    """Anything but a table or a BayesrelError escapes, and fails the test."""
    path.write_bytes(data)
    with warnings.catch_warnings(), contextlib.suppress(br.BayesrelError):
        warnings.simplefilter("ignore", br.BayesrelWarning)
        table = read_table(path)
        assert not table.empty
        assert table.columns.is_unique
        for column in table:
            for take in (numbers, text, binary):
                with contextlib.suppress(br.BayesrelError):
                    assert len(take(table, column)) == len(table)
        br.Sample.from_table(table)


def damaged(data, edits):
    for position, length, patch in edits:
        start = position % (len(data) + 1)
        data = data[:start] + patch + data[start + length :]
    return data


EDITS = st.lists(st.tuples(st.integers(0, 10_000), st.integers(0, 6), st.binary(max_size=3)), max_size=4)


@pytest.mark.parametrize("data", SEEDS, ids=["utf-8", "utf-16", "cp1252", "spaces", "workbook"])
def test_every_truncation_gives_a_table_or_a_refusal(path, data):
    for length in range(0, len(data), len(data) // 200 + 1):
        read_and_use(path, data[:length])


@settings(max_examples=300)
@given(st.sampled_from(SEEDS), EDITS)
def test_damage_gives_a_table_or_a_refusal(path, data, edits):
    read_and_use(path, damaged(data, edits))


@given(EDITS)
def test_damage_inside_a_workbook_gives_a_table_or_a_refusal(path, edits):
    read_and_use(path, edited(WORKBOOK, lambda xml: damaged(xml, edits)))


@settings(max_examples=500)
@given(st.lists(st.sampled_from(PIECES), max_size=30))
def test_any_jumble_gives_a_table_or_a_refusal(path, pieces):
    read_and_use(path, "".join(pieces).encode())


@pytest.mark.filterwarnings("ignore:.*equals the sum")
@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.floats(allow_nan=False), st.floats(allow_nan=False)), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", "."), (" ", ",")]),
    st.sampled_from(["", "Rig 2, March\n\n", "# a comment\n"]),
)
def test_floats_come_back_bit_for_bit(path, rows, style, title):
    delimiter, mark = style
    rows = [*rows, (0.5, 0.25)]
    lines = [delimiter.join(map(str, row)).replace(".", mark) for row in [("x", "y"), *rows]]
    path.write_text(title + "\n".join(lines))
    assert read_table(path).to_numpy().tobytes() == np.array(rows).tobytes()


@settings(max_examples=150)
@given(
    st.lists(st.integers(0, 10**7), min_size=1, max_size=4),
    st.sampled_from([(".", ","), (",", "."), (" ", ","), ("'", ".")]),
    st.sampled_from([0, 1, 3]),
    st.sampled_from(";\t"),
)
def test_grouped_numbers_are_read_right_or_questioned(path, wholes, style, decimals, delimiter):
    values = [whole / 10**decimals for whole in wholes]
    cells = [f"{value:,.{decimals}f}".translate(str.maketrans(",.", "".join(style))) for value in values]
    path.write_text(f"name{delimiter}x\n" + "".join(f"u{delimiter}{cell}\n" for cell in cells))
    assert read_table(path, decimal=style[1])["x"].tolist() == values
    with contextlib.suppress(br.DataError, br.BayesrelWarning):
        assert read_table(path)["x"].tolist() == values


def outcome(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = read_table(path)
        except br.DataError as error:
            return str(error)
    return table.to_csv(), table.attrs, [str(each.message) for each in caught]


@settings(max_examples=200)
@given(
    st.lists(st.lists(st.sampled_from(["1", "-2.5", "3e2", "07", "1,234", "-", ""]), min_size=1, max_size=3)),
    st.sampled_from(",;\t "),
    st.sampled_from(["x{}y\n", "Title\n\nx{}y\n", '"x\n(m)"{}y\n', "x{0}y\n(m){0}(s)\n", "x\n", ""]),
)
def test_the_short_cut_for_bare_numbers_changes_nothing(path, rows, delimiter, top):
    path.write_text(top.format(delimiter) + "\n".join(map(delimiter.join, rows)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reader, "plain_grid", lambda *_: None)
        expected = outcome(path)
    assert outcome(path) == expected


@pytest.mark.parametrize("shape", [(62, 2000), (30_000, 2)])
def test_wide_and_long_tables(path, shape):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=shape)).add_prefix("g")
    table.to_csv(path, index=False)
    np.testing.assert_array_equal(read_table(path), table)
