"""A bank's desks through ``evaluate``."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import binom, ks_2samp, spearmanr
from statsmodels.stats.multitest import multipletests

from sk_covar.datasets import load_indices
from sk_covar.diagnostics import kupiec
from sk_covar.exceptions import DataWarning
from sk_covar.model_selection import evaluate
from tests.desks import ASKED, FIELDS, bank, desk

LONG = bank()
WIDE = LONG.pivot(index="date", columns="desk")


def validated(table, **options):
    return evaluate(table, table, **ASKED | {"desk": "desk"} | options)


@pytest.fixture(scope="module")
def found():
    return validated(LONG)


def test_the_table_has_the_counts_and_statistics_worked_by_hand(found):
    table = found.desks()
    assert table.index[:2].tolist() == ["Credit", "FX"]
    for name, rows in LONG.groupby("desk"):
        year, row = rows[-250:], table.loc[name]
        counts = [max((-year[p] > year[v]).sum() for p in ASKED["target"]) for v in ASKED["var"]]
        assert row["exceptions_99"] == counts[0]
        if name != "Bank":
            assert row["exceptions_975"] == counts[1]
            assert row["spearman"] == pytest.approx(spearmanr(year["HPL"], year["RTPL"]).statistic)
            assert row["ks"] == pytest.approx(ks_2samp(year["HPL"], year["RTPL"]).statistic)
    assert table["eligible"].dropna().to_dict() == {"Credit": False, "FX": False, "Rates EU": True}
    assert table["multiplier"].dropna().index.tolist() == ["Bank"]
    assert table.index[table["verdict"] == "fail"].tolist() == ["Credit"]


def test_the_history_of_a_day_is_what_was_known_on_it(found):
    day = LONG["date"][320]
    then = validated(LONG[LONG["date"] <= day]).desks()
    history = found.history().query("date == @day").set_index("desk").drop(columns="date")
    assert_frame_equal(history.sort_index(), then[history.columns].sort_index(), check_dtype=False)


def test_a_desks_tests_are_adjusted_together_and_its_exceptions_listed(found):
    tests, rows = found.tests().query("desk == 'Credit'"), LONG.query("desk == 'Credit'")
    assert tests.groupby(["target", "model"]).ngroups == 4
    expected = multipletests(tests["p_value"], method="holm")[1]
    assert tests["adjusted_p_value"].tolist() == pytest.approx(expected)
    over = rows[-rows["HPL"] > rows["VaR99"]]
    chosen = "desk == 'Credit' and target == 'HPL' and model == 'VaR99'"
    assert found.exceptions().query(chosen)["date"].tolist() == over["date"].tolist()
    first = tests.query(chosen).set_index("test").loc["binomial"]
    assert first["p_value"] == pytest.approx(binom.sf(len(over) - 1, 400, 0.01))
    assert len(found.results["Credit", "HPL", "VaR99", 0.01].forecasts["VaR99"]) == 400


def joined(form):
    return WIDE.set_axis([form.format(*labels) for labels in WIDE], axis=1)


LAYOUTS = {
    "shuffled": (LONG.sample(frac=1, random_state=0), None, "desk"),
    "indexed": (LONG.set_index(["desk", "date"]), None, "desk"),
    "polars": (pl.from_pandas(LONG), None, "desk"),
    "two long": (LONG.drop(columns=FIELDS[:3]), LONG.drop(columns=FIELDS[3:]), "desk"),
    "two levels": (WIDE, None, None),
    "levels swapped": (WIDE.swaplevel(axis=1), None, None),
    "desk first": (joined("{1}_{0}"), None, None),
    "brackets": (joined("{0} ({1})"), None, None),
    "a frame a field": ({n: WIDE[n] for n in FIELDS[3:]}, {n: WIDE[n] for n in FIELDS[:3]}, None),
    "long and wide": ({n: WIDE[n] for n in FIELDS[3:]}, LONG.drop(columns=FIELDS[3:]), "desk"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_table(found, layout):
    forecasts, X, column = LAYOUTS[layout]
    other = evaluate(forecasts, forecasts if X is None else X, desk=column, **ASKED)
    assert_frame_equal(other.desks(), found.desks())


def test_one_desks_var_is_never_tested_against_anothers_profits():
    table, names = joined("{1}_{0}"), ["FX", "Credit"]
    columns = {"target": [f"{n}_HPL" for n in names], "var": [f"{n}_VaR99" for n in names]}
    checks = evaluate(table, table, alpha=0.01, **columns).results
    assert list(checks) == [(name, "HPL", "VaR99", 0.01) for name in names[::-1]]


def test_the_sign_and_the_shift_are_each_desks_own(found):
    early = LONG.assign(**LONG.groupby("desk")[FIELDS[3:]].shift(-1))
    early.loc[early["desk"] != "FX", FIELDS[3:]] *= -1
    with pytest.warns(DataWarning, match="Rates EU: .*negative.*to Credit and Bank") as caught:
        other = validated(early, shift=1)
    assert len(caught) == 1
    assert_frame_equal(other.desks().iloc[:, :-2], found.desks().iloc[:, :-2])


def test_a_blank_is_an_exception_but_a_holiday_and_tomorrows_forecast_are_not():
    rows = desk(0).assign(APL=1.0, HPL=lambda own: own["HPL"].clip(-1))
    blank, late = rows.copy(), rows.copy()
    blank.iloc[[300, 310], 3], blank.iloc[320, 0], late.iloc[-1, :3] = np.nan, np.nan, np.nan
    table = pd.concat({"a": blank, "b": rows.drop(rows.index[300]), "c": late}, names=["desk"])
    with pytest.warns(DataWarning) as caught:
        counts = validated(table, rtpl=None, frtb=True).desks().sort_index()
    assert counts[["exceptions_99", "exceptions_975"]].to_numpy().tolist() == [
        [3, 1],
        [0, 0],
        [0, 0],
    ]
    messages = " ".join(str(warning.message) for warning in caught)
    assert all(
        text in messages
        for text in ("a: A profit or a VaR is missing on 3 days", "b: it has no row", "c: its last")
    )


def test_a_desk_that_cannot_be_tested_stays_in_the_table():
    table = LONG.assign(**LONG[["APL", "HPL"]].mask(LONG["desk"] == "FX"))
    with pytest.warns(DataWarning, match="FX: it is not tested: no day has both"):
        result = validated(table)
    assert result.desks().loc["FX", "verdict"] == "too short"
    assert "FX could not be tested" in result.to_html()


def test_it_is_stored_whole(found):
    loaded = pickle.loads(pickle.dumps(found))
    for method in ("desks", "history", "tests", "exceptions"):
        assert_frame_equal(getattr(loaded, method)(), getattr(found, method)())
    assert loaded.to_html().count("<img") == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"desk": None}, "each value in column 'desk'"),
        ({"desk": "book"}, "no column 'book'"),
        ({"var": None}, "need the names of the VaR's columns"),
        ({"alpha": [0.01, 0.01]}, "one VaR at 99% and another at 97.5%"),
        ({"alpha": [0.99, 0.975]}, "did you mean 0.01"),
        ({"alpha": [0.025, 0.01]}, "first is usually the smaller"),
        ({"target": "APL"}, "needs the hypothetical P&L"),
        ({"rtpl": "HPL"}, "a different column"),
        ({"bank": "Group"}, "not among the desks"),
        ({"overlap": 10}, "one-day profits"),
    ],
)
def test_an_error_names_its_cause(options, message):
    with pytest.raises(ValueError, match=message):
        validated(LONG, **options)


def ten_day_sums(seed, n_days=2500):
    daily = pd.Series(np.random.default_rng(seed).standard_normal(n_days + 9))
    return daily.rolling(10).sum().dropna().set_axis(pd.bdate_range("2010", periods=n_days))


def test_overlapping_profits_are_tested_on_each_tenth_day():
    sums = ten_day_sums(0)
    summary = evaluate(0 * sums + 4, sums, alpha=0.05, overlap=10).summary().iloc[0]
    assert summary["rows"] == 2500
    expected = 10 * min(kupiec(sums[k::10], 4).p_value for k in range(10))
    assert summary["kupiec_p"] == pytest.approx(expected)


@pytest.mark.slow
def test_overlapping_profits_fail_rarely_if_the_var_is_true_and_mostly_if_it_is_low():
    sums = pd.DataFrame({f"d{seed}": ten_day_sums(seed) for seed in range(40)})

    def failures(scale, overlap):
        var = {"VaR": 0 * sums + scale * 2.326 * 10**0.5}
        options = {"target": "PnL", "var": "VaR", "alpha": 0.01, "overlap": overlap}
        return (evaluate(var, {"PnL": sums}, **options).desks()["verdict"] == "fail").sum()

    assert failures(1, 10) <= binom.ppf(0.99, 40, 0.05)
    assert min(failures(1, 1), failures(0.6, 10)) > 30


@pytest.mark.slow
def test_correct_desks_fail_no_more_than_the_stated_rate_allows():
    table = pd.concat({f"d{seed}": desk(seed, 500) for seed in range(100)}, names=["desk"])
    result = validated(table)
    assert (result.desks()["verdict"] == "fail").sum() <= binom.ppf(0.95, 100, 0.05)
    assert result.desks()["eligible"].all()


def test_the_zeros_of_a_closed_desk_are_not_days_of_its_record():
    closed = LONG.copy()
    closed.loc[300:399, FIELDS] = 0
    with pytest.warns(DataWarning, match="Rates EU: its last day is"):
        tables = [validated(own).desks() for own in (closed, LONG.drop(range(300, 400)))]
    assert_frame_equal(*tables)


@pytest.mark.parametrize(("gaps", "eligible"), [(12, True), (13, None), (260, None)])
def test_a_desk_is_not_eligible_on_an_old_attribution_test(gaps, eligible):
    rows = desk(0, 600)
    rows.iloc[-gaps:, 2] = np.nan
    with pytest.warns(DataWarning, match=f"skips {gaps} day"):
        row = validated(rows, desk=None).desks().iloc[0].dropna()
    assert (row.get("eligible"), "pla_zone" in row) == (eligible, bool(eligible))


def test_desks_beside_plain_columns_are_not_passed_over_in_silence():
    table = joined("{1}_{0}").join(desk(9))
    with pytest.warns(DataWarning, match="also has columns for Bank, Credit.*'{}_HPL'"):
        evaluate(table, table, target="HPL", var="VaR99", alpha=0.01)
    assert len(evaluate(table, table, target="{}_HPL", var="{}_VaR99", alpha=0.01).desks()) == 4


@pytest.mark.parametrize("name", ["SP500", "NASDAQ"])
def test_a_var_that_has_seen_most_of_its_ten_days_is_noticed(name):
    daily = load_indices()[name][-1500:]
    var, sums = 7.4 * daily.ewm(alpha=0.06).std().shift(1)[50:], daily.rolling(10).sum()
    with pytest.warns(DataWarning, match="know 9 of the 10 days.*--shift 9"):
        evaluate(var, sums, alpha=0.01, overlap=10)
    evaluate(var, sums, alpha=0.01, overlap=10, shift=9)
    for own in (var, 7.4 * daily.rolling(250).std().shift(1)[250:]):
        evaluate(own, sums.shift(-9), alpha=0.01, overlap=10)


@pytest.mark.parametrize("factor", [0, -1])
def test_a_few_vars_that_are_not_positive_are_named(factor):
    rows = desk(0)
    rows.iloc[[300, 301], 3] *= factor
    with pytest.warns(DataWarning, match="VaR99: the VaR is zero or has the other sign on 2 day"):
        validated(rows, desk=None)


def test_the_basel_rules_refuse_sums_and_name_a_hole():
    with pytest.raises(ValueError, match=r"overlapping sums.*one-day profits"):
        validated(desk(0).rolling(10).sum(), desk=None)
    with pytest.warns(DataWarning, match="dates jump from 2024-02-23 to 2024-04-22"):
        validated(desk(0).drop(desk(0).index[300:340]), desk=None)


def test_a_new_desk_is_too_short_without_advice_and_codes_may_be_numbers():
    table = pd.concat({10: desk(0), 20: desk(1)[-20:], 99: desk(3)}, names=["desk"]).reset_index()
    result = validated(table, bank=99)
    assert result.desks().loc["20", "verdict"] == "too short"
    assert result.desks()["multiplier"].dropna().index.tolist() == ["99"]
    assert "Undecided, because there is not enough data: 20." in result.to_html()


def test_plain_arrays_serve():
    rows = desk(0)
    result = evaluate(rows["VaR99"].to_numpy(), rows["HPL"].to_numpy(), alpha=0.01)
    assert result.to_frame()["target_return"].tolist() == rows["HPL"].tolist()
