import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import bayesrel as br
from bayesrel.checks.goodness import calibration, form_goodness, model_goodness
from bayesrel.checks.verdict import judge
from bayesrel.families.forms import BUILT_IN
from bayesrel.studies import check_rates


def rng(seed=0):
    return np.random.default_rng(seed)


def checked(family, sample, x=None, **columns):
    design = np.column_stack([np.ones(len(sample.count)), *([] if x is None else [x - np.mean(x)])])
    fitted = check_rates._estimate(BUILT_IN[family], sample, design)
    return judge(form_goodness(BUILT_IN[family], sample, rng(), **fitted, design=design, **columns))


def failed(checks):
    return set(checks.table.index[checks.table["verdict"] == "doubtful"])


def power_law(table, load, life):
    sample = br.Sample(table[life], 1 - table["failed"])
    return checked("lognormal", sample, np.log(table[load]), predictors={load: table[load]})


def test_published_misfits_are_flagged(shared_data):
    shen = pd.read_csv(shared_data / "life/nickel_superalloy_shen.csv")
    assert {"curvature in strain", "scatter against strain"} <= failed(power_law(shen, "strain", "cycles"))
    mylar = pd.read_csv(shared_data / "life/mylar.csv")
    assert "kv_per_mm = 361.4 lie below" in " ".join(power_law(mylar, "kv_per_mm", "minutes").doubts)
    assert not failed(power_law(mylar[mylar["kv_per_mm"] < 300], "kv_per_mm", "minutes"))
    sea = pd.read_csv(shared_data / "floods/fremantle.csv")
    sample, years = br.Sample(sea["sea_level_m"]), {"year": sea["year"]}
    checks = checked("gev", sample, omitted=years, advice={"trend": "Try a trend."})
    assert checks.doubts == ("The values rise with year, which the model leaves out. Try a trend.",)
    assert not failed(checked("gev", sample, sea["year"] / 100, predictors=years))


def test_p_values_agree_with_exact_theory():
    x = np.arange(12.0)
    y = x + 0.06 * (x - 5.5) ** 2 + rng(1).normal(size=12)
    table = checked("normal", br.Sample(y), x, predictors={"x": x}).table
    line, parabola = (np.polyfit(x, y, degree, full=True)[1][0] for degree in (1, 2))
    assert table.loc["curvature in x", "p_value"] == pytest.approx(
        stats.f.sf(9 * (line / parabola - 1), 1, 9), 0.35
    )
    y = np.append(rng().normal(size=11), 3.5)
    grubbs = 12 / 11**2 * (np.abs(y - y.mean()).max() / y.std(ddof=1)) ** 2
    exact = 12 * stats.beta.sf(grubbs, 0.5, 5)
    assert checked("normal", br.Sample(y)).table.loc["outlier", "p_value"] == pytest.approx(exact, 0.35)


def test_the_extrapolated_tail_is_near_chi_squared():
    found = [
        calibration.p_value(stats.chi2.isf(0.002, 1), rng(seed).chisquare(1, 1000)) for seed in range(100)
    ]
    assert np.median(found) == pytest.approx(0.002, rel=0.2)


def test_false_alarms_and_power(monkeypatch):
    monkeypatch.setattr(calibration, "_CELLS", 0)
    monkeypatch.setattr(calibration, "_FEWEST_SETS", 200)
    monkeypatch.setattr(calibration, "_CELLS_AT_ONCE", 4000)
    stream = rng()
    alarms = [check_rates.one_run(stream, name)["doubtful"] for name in check_rates.RIGHT for _ in range(8)]
    assert np.mean(alarms) < 0.1
    assert (
        np.mean([check_rates.one_run(stream, "normal on 100 Gumbel values")["doubtful"] for _ in range(30)])
        > 0.75
    )


def test_counts_are_repeated_rows_and_units_do_not_matter():
    lives, counts = np.array([3.0, 5.5, 6.1, 8.2, 9.9, 12]), np.array([1, 2, 1, 3, 1, 40])
    short = checked("weibull", br.Sample(lives, lives == 12, counts))
    long = checked("weibull", br.Sample(np.repeat(lives, counts) * 1e9, np.repeat(lives == 12, counts)))
    np.testing.assert_allclose(
        short.table.loc[["shape", "outlier"], "statistic"],
        long.table.loc[["shape", "outlier"], "statistic"],
        atol=0.1,
    )


def test_truncation_explains_a_missing_lower_tail():
    values = rng().normal(10, 1, 600)
    values = values[values > 9.7]
    assert "lower tail" in failed(checked("normal", br.Sample(values)))
    assert not failed(checked("normal", br.Sample(values, truncation=9.7)))


def test_a_second_failure_mode_shows_in_inspection_counts():
    lives = np.minimum(rng().weibull(0.7, 400) * 8, rng(1).weibull(6, 400))
    times = np.array([0, 0.2, 0.4, 0.6, 0.8, 1.0, np.inf])
    sample = br.Sample.from_intervals(times[:-1], times[1:], np.histogram(lives, times)[0])
    assert "shape" in failed(checked("weibull", sample))


def test_a_model_with_mass_at_infinity():
    lives = np.where(rng().random(200) < 0.6, rng(1).lognormal(0, 0.5, 200), np.inf)
    sample = br.Sample(np.minimum(lives, 6), lives > 6)

    def log_survival(point, values, rows):
        return np.log1p(
            -special.expit(point[2]) * special.ndtr((np.log(values) - point[0]) / np.exp(point[1]))
        )

    assert not failed(judge(model_goodness(log_survival, [0, -0.7, 0.4], sample, rng())))
    assert "shape" in failed(checked("lognormal", sample))


@pytest.mark.parametrize("unit", [1e-7, 1e7])
def test_the_two_entries_agree_whatever_the_parameters_units(unit):
    values = rng().gamma(3, size=60) * unit
    shape, _, scale = stats.gamma.fit(values, floc=0)
    sample = br.Sample(values)
    built_in = form_goodness(BUILT_IN["gamma"], sample, rng(), location=np.log(scale), shape=shape)
    own = model_goodness(
        lambda p, x, rows: stats.gamma.logsf(x, p[0], scale=p[1]), [shape, scale], sample, rng()
    )
    np.testing.assert_allclose(
        *([test.statistic for test in each.tests] for each in (built_in, own)), atol=0.01
    )


def test_a_fixed_shape_is_tested_too():
    sample = br.Sample(rng().weibull(1, 40))
    scale = optimize.brentq(lambda s: np.mean((sample.lower / s) ** 3) - 1, 0.1, 10)
    options = {"location": np.log(scale), "spread": 1 / 3, "fixed": ["spread"]}
    assert "scatter" in failed(judge(form_goodness(BUILT_IN["weibull"], sample, rng(), **options)))
    wearing = br.Sample(rng().weibull(3, 40))
    found = form_goodness(BUILT_IN["exponential"], wearing, rng(), location=np.log(wearing.lower.mean()))
    assert "The data scatter less than the model allows." in judge(found).doubts
    assert "scatter" not in checked("weibull", wearing).table.index


def test_one_bad_batch_and_one_wild_value_are_found_among_many_rows():
    values, batch = rng().normal(size=30_000), np.where(np.arange(30_000) < 8, "odd", "usual")
    values[:8] += 2
    values[-1] = -7
    checks = judge(
        form_goodness(BUILT_IN["normal"], br.Sample(values), rng(), location=0, omitted={"batch": batch})
    )
    assert failed(checks) == {"outlier", "trend with batch"}
    assert "The value -7 at batch = usual is too low" in " ".join(checks.doubts)
    assert len(checks.plot().axes) == 2


def test_too_few_failures_are_not_tested():
    found = form_goodness(BUILT_IN["weibull"], br.Sample([1, 2, 3], [0, 0, 1], [1, 1, 50]), rng(), location=2)
    assert not found.tests
    assert "2 uncensored values" in found.untested[0]
