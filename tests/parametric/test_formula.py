import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.parametric.formula import Design, Terms, as_table

DATA = br.datasets.ten_points().assign(batch=[1, 2] * 5, lab=list("aabbbccccc"))


def fitted(formula, data=DATA):
    return br.LinearRegression(formula, data).fit()


@pytest.mark.parametrize(
    "terms",
    [
        "x + C(batch)",
        "x * C(lab, Treatment('b'))",
        "center(x) + C(lab, contr.sum)",
        "poly(x, 3)",
        "scale(x) + I(x > 0.35)",
        "bs(x, df=4)",
        "sqrt(x) + {x**2 / 10**3} + I(lab == 'a')",
        "np.log(Q('x') + 1) + batch",
        "C(batch) + I(x * batch**-1)",
    ],
)
def test_a_subset_predicts_as_it_was_fitted_also_after_loading(terms, tmp_path):
    fit = fitted(f"y ~ {terms}")
    fit.save(tmp_path / "fit.nc")
    for each in (fit, br.load(tmp_path / "fit.nc")):
        np.testing.assert_allclose(each.predict(DATA.iloc[[7, 2]]), fit.predict().iloc[[7, 2]])


def test_awkward_names_survive(tmp_path):
    data = DATA.rename(columns={"x": "load/area $ <kN>", "batch": "sigma", "y": "chain"})
    fit = fitted("log(`chain`) ~ `load/area $ <kN>` + sigma + exp(`load/area $ <kN>`)", data)
    assert list(fit.summary().index[:3]) == ["Intercept", "load/area $ <kN>", "beta[sigma]"]
    fit.save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").predict(data).equals(fit.predict(data))
    assert "<kN>" not in fit._repr_html_()


def test_numbered_groups_keep_whole_labels():
    assert "C(batch)[T.2]" in fitted("y ~ C(batch)").summary().index


@pytest.mark.parametrize(
    "term",
    [
        "I(open('made', 'w'))",
        "I(__import__('os').mkdir('made'))",
        "I(x.to_csv('made'))",
        "np.save('made', x)",
        "I([open('made', 'w') for _ in x])",
        "C(x, levels=open('made', 'w'))",
        "I((lambda: x)())",
        "I(x + 9**9**9)",
        "log(y, x)",
        "C(x, '`', open('made', 'w'), '`')",
        "I(f'{x}')",
    ],
)
def test_a_formula_runs_no_code_even_from_a_file(term, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(br.DataError, match=r"not allowed|cannot be read"):
        fitted(f"y ~ {term}")
    fit = fitted("y ~ x")
    vars(fit.model)["formula"] = f"y ~ {term}"
    fit.save("fit.nc")
    with pytest.raises(br.SavedFitError, match=r"not allowed|cannot be read"):
        br.load("fit.nc")
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("formula", "data", "message"),
    [
        ("y ~ X", DATA, "Did you mean 'x'"),
        ("y + x", DATA, "one response"),
        ("y ~ x +* 2", DATA, "cannot be read"),
        ("y + x ~ batch", DATA, "one numeric column"),
        ("lab ~ x", DATA, "one numeric column"),
        ("y ~ log(x)", DATA, "not finite"),
        ("y ~ x", DATA.assign(x=[np.nan, *range(9)]), "missing value"),
        ("y ~ x", DATA.assign(x=pd.array([None, *range(9)], dtype="Int64")), "missing value"),
        ("y ~ x", DATA.assign(y=[np.inf, *range(9)]), "infinite value"),
        ("y ~ lab", DATA.assign(lab=[None, *"aabbbcccc"]), "missing value"),
        ("y ~ x", DATA.assign(x=["1o", *"112233445"]), "numbers as text, and '1o'"),
        ("y ~ x", DATA.assign(x=pd.date_range("2020", periods=10)), "Convert them"),
        ("y ~ x", {"x": [1, 2, 3], "y": [1, 2]}, "Unequal lengths"),
        ("y ~ x", DATA[:0], "no rows"),
        ("y ~ x", [[1, 2]], "DataFrame"),
    ],
)
def test_bad_input(formula, data, message):
    with pytest.raises(br.DataError, match=message):
        fitted(formula, data)


@pytest.mark.parametrize(
    ("formula", "new"),
    [
        ("y ~ lab", {"lab": ["d"]}),
        ("y ~ C(batch)", {"batch": [3]}),
        ("y ~ x", {"x": ["a"]}),
        ("y ~ x", {"z": [1]}),
    ],
)
def test_new_data_that_the_model_has_not_seen_is_refused(formula, new):
    with pytest.raises(br.DataError):
        fitted(formula).predict(new)


def test_a_bare_power_gets_a_notice():
    with pytest.warns(br.BayesrelWarning, match="I\\(x\\*\\*2\\)"):
        fitted("y ~ x + x^2")
    assert not fitted("y ~ (x + batch)**2 + I((x - 1)**2)").notes


def test_later_changes_to_the_table_do_not_reach_the_model():
    data = DATA.copy()
    model = br.LinearRegression("y ~ x", data)
    data.loc[0, "y"] = 99
    assert model.data.loc[0, "y"] == 0.2784


@pytest.mark.parametrize(
    "terms",
    ["x + lab", "lab + np.log(y) + I(x**2 - np.pi)", "0 + x + {x > 0.3}", "0 + lab", "x:y + log10(`y`)"],
)
def test_the_quick_design_matrix_equals_formulaics(terms):
    import formulaic

    design, expected = Design(f"batch ~ {terms}", DATA), formulaic.model_matrix(terms, DATA)
    assert list(design.names) == list(expected.columns)
    np.testing.assert_array_equal(design.matrix, expected.astype(float))


def test_arrhenius_is_11605_over_kelvin_on_either_path():
    data = {"celsius": [40.0, 60, 80], "volts": [1.0, 2, 3]}
    expected = 11605 / (np.array(data["celsius"]) + 273.15)
    np.testing.assert_allclose(Terms("arrhenius(celsius)", data).matrix[:, 1], expected)
    np.testing.assert_allclose(Terms("~ arrhenius(celsius):volts", data).matrix[:, 1], expected * [1, 2, 3])
    for formula in ("arrhenius(celsius)", "arrhenius(celsius):volts"):
        with pytest.raises(br.DataError, match="absolute zero"):
            Terms(formula, data).for_new(as_table({"celsius": -273.15, "volts": 1}))


def test_terms_alone_need_data_only_when_they_read_it():
    assert Terms("1", None, rows=3).for_new(pd.DataFrame(index=[0])).tolist() == [[1.0]]
    with pytest.raises(br.DataError, match="Give the data"):
        Terms("x", None, rows=3)
    with pytest.raises(br.DataError, match="no response"):
        Terms("y ~ x", DATA)


def test_a_repeated_call_keeps_what_it_learnt():
    x = np.arange(1.0, 21)
    fit = fitted("y ~ I(center(x)*center(x))", {"x": x, "y": (x - 10.5) ** 2 + np.sin(x)})
    line = np.polyfit((x - 10.5) ** 2, (x - 10.5) ** 2 + np.sin(x), 1)
    assert fit.predict({"x": x[-2:]})["median"].iloc[-1] == pytest.approx(np.polyval(line, 9.5**2))
    assert fit.summary().index[1] == "I(center(x) * center(x))"
