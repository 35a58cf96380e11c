import pickle

import pytest
from sklearn.exceptions import ConvergenceWarning

from sk_covar import GARCH, CAViaR
from sk_covar._utils.points import about, merged, not_about, tallied
from sk_covar._utils.words import counted
from sk_covar.exceptions import DataWarning, ForecastWarning, LookAheadWarning, ThinTailWarning
from sk_covar.model_selection import WalkForward, backtest
from tests.data import small_panel


def texts(warnings):
    return list(map(str, warnings))


def thin(*names):
    return [about(name, ThinTailWarning(f"Only {k} days.")) for k, name in enumerate(names)]


def test_a_point_is_made_once_and_names_the_others():
    assert texts(merged(thin(*"abc"))) == ["a: Only 0 days. The same applies to b and c."]
    assert texts(merged(thin(*"abcdef")))[0].endswith("to b, c, d and 2 more.")
    stale = [DataWarning(f"'{name}' is stale from 2020-01-0{k}.") for k, name in enumerate("AB")]
    assert texts(merged(stale)) == [
        "'A' is stale from 2020-01-00. The same applies to 'B', with other figures."
    ]


def test_merged_warnings_merge_again_also_from_a_worker():
    by_series = [about(series, *merged(thin("a", "b"))) for series in ("JPM", "BAC")]
    found = merged(pickle.loads(pickle.dumps(by_series)))
    assert texts(found) == ["JPM: a: Only 0 days. The same applies to b and BAC."]


def test_different_points_all_stay_with_the_serious_first():
    kinds = [LookAheadWarning, DataWarning, ForecastWarning, UserWarning, ConvergenceWarning]
    found = merged([*(kind("one") for kind in kinds[::-1]), DataWarning("another")])
    assert list(map(type, found)) == [*kinds[:2], *kinds[1:]]


def test_a_subject_can_be_left_out():
    assert texts(not_about("a", merged(thin("a", "b")))) == ["b: Only 1 days."]
    assert not_about("a", thin("a")) == []


def test_each_point_is_counted_once_a_run():
    runs = [thin("a", "a"), [DataWarning("other")], thin("a")]
    assert [count for _, count in tallied(runs)] == [2, 1]


def test_a_backtest_makes_a_point_once_for_all_models_at_the_callers_line():
    models = {"garch": GARCH(alpha=0.01), "caviar": CAViaR(alpha=0.01)}
    with pytest.warns(ThinTailWarning) as caught:
        backtest(models, small_panel()[:800], cv=WalkForward(300, 100, expanding=True))
    (found,) = caught
    assert str(found.message).startswith("garch (2 of 5 windows): The VaR rests on about 3 ")
    assert str(found.message).endswith("The same applies to caviar (2 of 5 windows).")
    assert found.filename == __file__


def test_a_count_of_one_makes_the_same_point_as_a_larger_one():
    caught = [
        DataWarning(f"{name!r} lacks {counted(n, 'day')}.") for name, n in [("a", 1), ("b", 2000)]
    ]
    assert texts(caught) == ["'a' lacks 1 day.", "'b' lacks 2,000 days."]
    assert texts(merged(caught)) == [
        "'a' lacks 1 day. The same applies to 'b', with other figures."
    ]


def test_lists_of_dates_make_one_point_whatever_their_length():
    one, two = "Zero on 2020-01-02.", "Zero on 2020-01-03, 2020-01-06, ..."
    caught = [about(name, DataWarning(text)) for name, text in [("a", one), ("b", two), ("c", one)]]
    assert texts(merged(caught)) == [f"a: {one} The same applies to b and c, with other figures."]
    assert texts(merged(caught[::2])) == [f"a: {one} The same applies to c."]
