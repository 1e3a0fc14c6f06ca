import csv
import gc
import pickle
import warnings
import weakref

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from tests.batch.gauges import assert_same, build, drawn, readings


def test_each_group_gets_its_own_closed_form_answer():
    table = readings()
    result = br.fit_groups(table, "gauge", build).table.xs("mean", level="row")
    means = table.groupby("gauge")["level"].mean()
    assert list(result.index) == list(means.index)
    np.testing.assert_allclose(result["mean"], means)
    np.testing.assert_allclose(result["upper"], means + 1.959963985 * 2 / np.sqrt(4))


def test_a_group_does_not_depend_on_the_others_or_their_order():
    table = readings()
    fits = br.fit_groups(table, "gauge", build, summarize=drawn)
    backwards = table.sort_values("gauge", ascending=False, kind="stable").reset_index(drop=True)
    assert_same(fits, br.fit_groups(backwards, "gauge", build, summarize=drawn))
    alone = br.fit_groups(table[table["gauge"] == "g07"], "gauge", build, summarize=drawn)
    assert alone.table.loc["g07"].equals(fits.table.loc["g07"])


def test_the_listed_seed_gives_the_fit_again():
    table = readings()
    fits = br.fit_groups(table, "gauge", build, summarize=drawn, seed=3)
    again = build(table[table["gauge"] == "g02"]).fit(seed=fits.groups.loc["g02", "seed"])
    assert drawn(again)["draw"] == fits.table.loc["g02", "draw"]
    other = br.fit_groups(table, "gauge", build, seed=4)
    assert len({*fits.groups["seed"], *other.groups["seed"]}) == 24


@pytest.mark.parametrize("dtype", ["float64", "int8", "Int64", "category", object])
def test_the_seed_ignores_the_type_of_the_key_column(dtype):
    table = pd.DataFrame({"part": [7, 3], "level": [1.0, 2.0]})
    expected = br.fit_groups(table, "part", build).groups["seed"].tolist()
    assert br.fit_groups(table.astype({"part": dtype}), "part", build).groups["seed"].tolist() == expected


def test_several_key_columns_with_dates_and_unused_categories(tmp_path):
    site = pd.Categorical(["b", "a", "b"], categories=["a", "b", "unused"])
    table = pd.DataFrame({"site": site, "day": pd.to_datetime(["2020-01-02"] * 3), "level": [1.0, 5.0, 2.0]})
    fits = br.fit_groups(table, ["site", "day"], build)
    assert fits.table["mean"].tolist() == [5.0, 1.5]
    assert fits.table.index.names == ["site", "day", "row"]
    fits.to_csv(tmp_path / "fits.csv")
    assert pd.read_csv(tmp_path / "fits.csv")[["site", "mean"]].values.tolist() == [["a", 5.0], ["b", 1.5]]


def test_a_bad_group_is_reported_and_the_rest_finish(tmp_path):
    table = readings()
    table.loc[3, "level"] = np.nan
    with pytest.warns(br.BayesrelWarning, match="1 of 12 groups failed.*'g03'.*missing value"):
        fits = br.fit_groups(table, "gauge", build, summarize=drawn)
    assert list(fits.failures.index) == ["g03"] == list(fits.groups.query("not fitted").index)
    assert len(fits.table) == 11
    assert "11 of 12 groups fitted" in repr(fits)
    assert_same(fits, pickle.loads(pickle.dumps(fits)))
    fits.to_csv(tmp_path / "fits.csv")
    written = pd.read_csv(
        tmp_path / "fits.csv", index_col="gauge", converters={"draw": lambda text: float(text or "nan")}
    )
    assert list(written.index) == list(fits.groups.index)
    assert written["error"].dropna().to_dict() == fits.failures.to_dict()
    assert written["draw"].dropna().to_dict() == fits.table["draw"].to_dict()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"build": lambda rows: build(rows).fit()}, "not yet fitted"),
        ({"build": lambda rows: rows["depth"]}, "KeyError: 'depth'"),
        ({"build": build, "summarize": lambda fit: fit}, "holds a NormalMeanFit"),
        ({"build": build, "summarize": lambda fit: None}, "returned None"),
        ({"build": build, "method": "gibbs"}, "Unknown method"),
    ],
)
def test_a_mistake_in_a_function_is_named(options, cause, tmp_path):
    with pytest.warns(br.BayesrelWarning, match=f"2 of 2 groups failed.*{cause}"):
        fits = br.fit_groups(readings(2), "gauge", **options)
    fits.to_csv(tmp_path / "fits.csv")
    assert pd.read_csv(tmp_path / "fits.csv")["error"].str.contains(cause).tolist() == [True, True]


def test_warnings_stay_with_their_groups_whatever_the_filters():
    def noisy(rows):
        warnings.warn("an old interface", DeprecationWarning, stacklevel=1)
        if rows["gauge"].iloc[0] in ("g01", "g04"):
            warnings.warn("short record", stacklevel=1)
        return build(rows)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", br.BayesrelWarning)
        fits = br.fit_groups(readings(), "gauge", noisy)
    assert fits.notes.to_dict() == {"g01": "short record", "g04": "short record"}
    assert fits.failures.empty
    assert ["2 of 12 groups gave warnings" in str(each.message) for each in caught] == [True]


@pytest.mark.parametrize(
    ("summarize", "expected"),
    [
        (lambda fit: np.float32(2), {"value": {"g00": 2.0}}),
        (lambda fit: pd.Series({0.1: 1.0, "b": 2.0}), {0.1: {"g00": 1.0}, "b": {"g00": 2.0}}),
        (lambda fit: [{"a": 1}, {"a": 2}], {"a": {("g00", 0): 1, ("g00", 1): 2}}),
        (lambda fit: pd.DataFrame({"a": [2**60 + 1], "b": [0.5]})[["a"]], {"a": {("g00", 0): 2**60 + 1}}),
    ],
)
def test_shapes_of_result(summarize, expected):
    assert br.fit_groups(readings(1), "gauge", build, summarize=summarize).table.to_dict() == expected


def test_groups_may_return_different_columns():
    fits = br.fit_groups(readings(3), "gauge", build, summarize=lambda fit: {str(fit.seed): 1.0})
    np.testing.assert_array_equal(fits.table, np.where(np.eye(3), 1.0, np.nan))


def test_fits_are_not_kept():
    seen = weakref.WeakSet()

    def count_living(fit):
        seen.add(fit)
        gc.collect(1)
        return len(seen)

    assert br.fit_groups(readings(30), "gauge", build, summarize=count_living).table["value"].max() <= 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"by": "gage"}, "Did you mean 'gauge'"),
        ({"by": []}, "name of a column"),
        ({"by": ["gauge", "gauge"]}, "different names"),
        ({"table": readings().iloc[:0]}, "empty"),
        ({"table": "levels.csv"}, "read_table"),
        ({"table": pd.DataFrame({"gauge": ["a", None], "level": [1, 2]})}, "missing value.*position 1"),
        ({"table": pd.DataFrame({"gauge": [[1], [2]], "level": [1, 2]})}, "Convert them to text"),
        ({"build": br.NormalMean([1.0], sigma=1)}, "build must be a function"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"executor": 4}, "Executor"),
        ({"workers": 2, "executor": 4}, "not both"),
        ({"checkpoint": True}, "path of a file"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    with pytest.raises(br.DataError, match=message):
        br.fit_groups(**{"table": readings(), "by": "gauge", "build": build, **change})


def test_progress_goes_to_standard_error(capsys):
    br.fit_groups(readings(), "gauge", build, progress=True)
    shown = capsys.readouterr()
    assert "Fitting 12 groups" in shown.err
    assert "100%" in shown.err
    assert shown.out == ""


def test_text_in_a_csv_is_never_a_formula(tmp_path):
    risky = ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "\t1", "\r=1", "\uff1d1"]
    harmless = ["a-b", 'say "é", twice', "two\nlines"]
    table = pd.DataFrame({"=part": risky + harmless, "level": -1.5})
    fits = br.fit_groups(
        table, "=part", build, summarize=lambda fit: {"@x": fit.model.sample_mean, "y": "=2"}
    )
    fits.to_csv(tmp_path / "parts.csv")
    with (tmp_path / "parts.csv").open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header[:2] == ["'=part", "'@x"]
    assert {row[0] for row in rows} == {*(f"'{text}" for text in risky), *harmless}
    assert {(row[1], row[2]) for row in rows} == {("-1.5", "'=2")}
