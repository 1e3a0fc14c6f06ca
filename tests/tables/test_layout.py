import pandas as pd
import pytest

import bayesrel as br
from bayesrel.tables import limits, read_table

ROWS = "A 1,380.5,34200\nA2,-340,1250000\nA3,300.25,950\n"
CLEAN = "name,stress,cycles\n" + ROWS
EXPECTED = pd.DataFrame(
    {"name": ["A 1", "A2", "A3"], "stress": [380.5, -340, 300.25], "cycles": [34200, 1250000, 950]}
)
GERMAN = "name;stress;cycles\nA 1;380,5;34.200\nA2;-340;1.250.000\nA3;300,25;950\n"

SAME = {
    "clean": CLEAN,
    "no last newline": CLEAN.strip(),
    "windows newlines": CLEAN.replace("\n", "\r\n"),
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n"),
    "old mac newlines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "german": GERMAN,
    "german with tabs": GERMAN.replace(";", "\t"),
    "french": GERMAN.replace(".", "\u202f").replace("-", "\u2212"),
    "swiss": GERMAN.replace(".", "\u2019").replace(",", "."),
    "quoted thousands": CLEAN.replace("34200", '"34,200"').replace("1250000", '"1,250,000"'),
    "sep line": "sep=;\n" + GERMAN,
    "sep line with a mark": "\ufeffsep=,\r\n" + CLEAN,
    "titles": "Fatigue tests, rig 2\nOperator: 7\n\n" + CLEAN,
    "padded title": "Fatigue tests,,\n,,\n" + CLEAN,
    "a year as title": "2019\n" + CLEAN,
    "settings above": "Temperature,20\nRatio,0.1\n\n" + CLEAN,
    "comments": "# one, two, three\n#\n" + CLEAN.replace("A2", "# new batch\nA2") + "# end\n",
    "many comments": "# remark\n" * 900 + CLEAN,
    "header as comment": "# made by a script\n# " + CLEAN,
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "padding": CLEAN.replace(",", " , ").replace("name", "\xa0 name"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters on rows": "name,stress,cycles\n" + ROWS.replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "row numbers": EXPECTED.to_csv(),
    "all quoted": EXPECTED.to_csv(index=False, quoting=1),
    "aligned": "name  stress  cycles\nA 1    380.5   34200\nA2      -340  1250000\nA3    300.25     950\n",
    "spaces and quotes": CLEAN.replace("A 1", '"A 1"').replace(",", " "),
    "tabs that align": CLEAN.replace(",", "\t").replace("A2\t", "A2\t\t").replace("A3\t", "A3\t\t"),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "cyrillic title": ("Испытания\n\n" + CLEAN).encode("cp1251"),
}


@pytest.mark.parametrize("name", SAME)
def test_a_resaved_file_equals_the_clean_one_without_a_notice(read, name):
    pd.testing.assert_frame_equal(read(SAME[name]), EXPECTED, check_exact=True)


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ("name,stress,cycles\n,MPa,cycles\n" + ROWS, "Line 2 .* heading"),
        ("name,stress,cycles\n[-],[N/mm2],(x1)\n" + ROWS, "Line 2 .* heading"),
        ("name,stress,cycles\n----,------,-\n" + ROWS, "Line 2 .* heading"),
        ("name,stress,cycles\n-,ksi,10^3\n" + ROWS, "Line 2 .* heading"),
        ("Lab,Rig,Series\n" + CLEAN, "Line 1 .* title"),
        (CLEAN + "Total,340.75,1285150\n", "Line 5 .* totals"),
        (CLEAN + "Sum:,,1285150\n", "Line 5 .* totals"),
        (CLEAN + "\nSource: our own tests\n", "Line 6 was left out"),
        (CLEAN + "# A4,200,5000\n", "Line 5 was shaped like data"),
    ],
)
def test_a_row_that_is_not_data_is_left_out_with_a_notice(read, content, notice):
    with pytest.warns(br.BayesrelWarning, match=notice):
        pd.testing.assert_frame_equal(read(content), EXPECTED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no table"),
        ("# only a comment\n", "no table"),
        ("a,b\n", "no rows"),
        ("380,34200\n340,1250000\n", "No header .* line 1"),
        ("1,5\n2,5\n", "No header"),
        (ROWS, "No header"),
        (CLEAN + "A4,200\n", "Line 5 .* 2 cells"),
        (CLEAN + "A4\n", "Line 5 .* 1 cell,"),
        (CLEAN + "A4,200,5,1000\n", "Line 5 .* 4 cells"),
        ("stress,cycles\n380,5,1000\n340,5,2000\n", "Line 2 .* 3 cells"),
        ("stress,cycles\n380,420,000\n340,510,000\n", "Line 2 .* 3 cells"),
        ("stress,cycles,note\n380,1000,\n340,5,2000,\n300,3000,\n", "Line 3 .* 4 cells"),
        ("stress,cycles,\n380,1000,\n340,5,2000\n300,3000,\n", "Line 3 .* no name"),
        ("a b c\n1 2 3\n4   6\n7 8 9\n", "Line 3 .* 2 cells"),
        ("a,b,a\n1,2,3\n", "columns 1 and 3 both 'a'"),
        (CLEAN + CLEAN, "Line 5 repeats the header"),
        (CLEAN + "Mean,113.6,428383\nSD,1,2\n", "Line 5 looks like a summary"),
        (CLEAN + "Total,1,2\n", "Line 5 looks like a summary"),
        (CLEAN + "Subtotal,1,2\n" + ROWS * 3, "Line 5 looks like a summary"),
        ("x,y\n1,2\nTotal,2\n3,4\n5,6\n", "Line 3 .* among the data"),
        (CLEAN + "#4,200,5000\n", "Line 5 .* a name or a comment"),
        ('x,note\n1,ok\n2,"5 inch\n3,ok\n', "Line 3 .* never closed"),
        ('x,note\n1,ok\n2,"\n3,"\n4,ok\n', "Line 3 .* runs on"),
        ("hours\nabout 17\n28\n33\n", "Line 2 .* faulty row"),
        ("Life, h\n17,5\n28,25\n", "one number or several"),
        ("peak flow\n12 500\n13 200\n", "one number or several"),
        ("имя,x\nа,1\n".encode("cp1251"), "Line 1 .* --encoding|Line 1 .*encoding="),  # noqa: RUF001
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (b"a,b\n1,\x002\n", "Line 2 .* not text"),
        (b"\xd0\xcf\x11\xe0 old", r"old \.xls"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_line(read, content, message):
    with pytest.raises(br.DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("life\n17,88\n28,9\n", {}, {"life": [17.88, 28.9]}),
        ("peak flow in cfs\n12 500\n950\n", {}, {"peak flow in cfs": [12500, 950]}),
        ("peak flow\n12 500\n", {"delimiter": "none"}, {"peak flow": [12500]}),
        ("load life\n380 420\n", {"delimiter": "space"}, {"load": [380], "life": [420]}),
        ("load life\n380 420\n300 1500\n", {}, {"load": [380, 300], "life": [420, 1500]}),
        ("x,y\n1,5\n2,25\n", {}, {"x": [1, 2], "y": [5, 25]}),
        ("x y\n1,5 2,5\n3,25 4\n", {}, {"x": [1.5, 3.25], "y": [2.5, 4]}),
        ("Load, MPa;Life, h\n1,5;2,5\n3,5;4,5\n", {}, {"Load, MPa": [1.5, 3.5], "Life, h": [2.5, 4.5]}),
        ("Lab A, rig B\n\nMPa,h\n3,4\n", {}, {"MPa": [3], "h": [4]}),
        ("# x y\n1 2\n3 4\n", {}, {"x": [1, 3], "y": [2, 4]}),
        ("Load (MPa)  Life (h)\n380  12\n", {}, {"Load (MPa)": [380], "Life (h)": [12]}),
        ('"Load\n(MPa)",n\n380,1\n', {}, {"Load (MPa)": [380], "n": [1]}),
        ("id,x\n#1,5\n#2,6\n", {}, {"id": ["#1", "#2"], "x": [5, 6]}),
        ("#,x\n1,5\n2,6\n", {}, {"#": [1, 2], "x": [5, 6]}),
        ("parts,x\na;b,1\nc;d,2\n", {}, {"parts": ["a;b", "c;d"], "x": [1, 2]}),
        ("a,b\ns,n\nx,y\n", {}, {"a": ["s", "x"], "b": ["n", "y"]}),
        ("unit name\npump\nmain valve\n", {}, {"unit name": ["pump", "main valve"]}),
        ("имя,x\nб,1\n".encode("cp1251"), {"encoding": "cp1251"}, {"имя": ["б"], "x": [1]}),  # noqa: RUF001
        ("Prüfung,°C\nä,1\n".encode("cp1252"), {}, {"Prüfung": ["ä"], "°C": [1]}),
    ],
)
def test_tables_that_could_be_split_wrongly(read, content, options, expected):
    assert read(content, **options).to_dict("list") == expected


@pytest.mark.parametrize(
    ("content", "notice", "values"),
    [
        ("life\n10\n\n30\n\n\n", "Line 3 was blank", [10, 30]),
        ('life\n""\n10\n30\n', "Line 2 was blank", [10, 30]),
        ("life\n" + "\n1\n" * 9, "Lines 2, 4, 6, 8, 10 and 4 more were blank", [1] * 9),
        ("10\n30\n", "no header", [10, 30]),
        ("life\n10\n30\n12\n25\n77\n", "Line 6 equals the sum", [10, 30, 12, 25, 77]),
        ("year,peak\n1901,10\n1902,30\nMean,20\n", "Line 4 was left out", [10, 30]),
        ("Life in hours\nlost\n10\n30\n", "Line 1 .* title", [10, 30]),
        ("380,lost\n300,10\n290,30\n", "though it holds numbers", [10, 30]),
        ("część,x\na,10\n".encode("cp1250").replace(b"\x9c", b"s"), "Windows-1252", [10]),
    ],
)
def test_nothing_is_lost_or_added_silently(read, content, notice, values):
    with pytest.warns(br.BayesrelWarning, match=notice):
        assert read(content).iloc[:, -1].tolist() == values


@pytest.mark.parametrize(
    "options",
    [{"decimal": ";"}, {"delimiter": "ab"}, {"delimiter": 1}, {"encoding": "rot13"}, {"sheet": "a"}],
)
def test_a_wrong_option_is_refused(read, options):
    with pytest.raises(br.DataError):
        read(CLEAN, **options)


@pytest.mark.parametrize("name", ["absent.csv", ".", "nul\0.csv"])
def test_a_wrong_path_is_refused(tmp_path, name):
    with pytest.raises(br.DataError, match="cannot be read"):
        read_table(tmp_path / name)


def test_an_oversized_file_is_refused_before_it_is_read(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(br.DataError, match="limit of 256,000,000 bytes"):
        read_table(tmp_path / "big.csv")


@pytest.mark.parametrize("limit", ["LINES", "LINE_BYTES", "COLUMNS", "CELLS"])
def test_each_limit_holds(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(br.DataError, match="past the limit of 2 "):
        read(CLEAN)


def test_public_files_read_as_pandas_reads_them(shared_data):
    paths = sorted(shared_data.rglob("*.csv"))
    assert paths
    for path in paths:
        pd.testing.assert_frame_equal(read_table(path), pd.read_csv(path), rtol=1e-14, atol=0)


def test_a_usgs_download(shared_data):
    table = read_table(shared_data / "wabash_03335500_peaks.rdb")
    assert (len(table), table["peak_va"].max(), table["site_no"][0]) == (116, 190000, "03335500")


def test_rdb_codes_stay_text_and_the_format_row_goes(read):
    table = read("# USGS\nsite_no\tpeak_va\tpeak_cd\n15s\t8s\t33s\n0123\t500\t2,5\n0123\t600\t7\n")
    assert table.to_dict("list") == {"site_no": ["0123"] * 2, "peak_va": [500, 600], "peak_cd": ["2,5", "7"]}
