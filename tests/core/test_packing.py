import io
import pickle
from datetime import timedelta, timezone

import pandas as pd
import pytest
import skops.io
from sklearn.model_selection import GridSearchCV

from sk_covar import GARCH
from sk_covar._core.packing import pack, unpack
from sk_covar.datasets import load_indices
from sk_covar.exceptions import DataWarning, WindowWarning
from sk_covar.model_selection import WalkForward, backtest

X = load_indices()[:600]
INDEXES = {
    "dates": X.index,
    "zone": X.index.tz_localize("Asia/Tokyo"),
    "regular": pd.bdate_range("2020", periods=600),
    "periods": X.index.to_period("D"),
    "text": X.index.astype(str),
    "numbers": pd.RangeIndex(600),
    "levels": pd.MultiIndex.from_product([["A"], X.index], names=["firm", "date"]),
    "dateutil": X.index.tz_localize("dateutil/Asia/Tokyo"),
    "arrow dates": pd.Index(X.index.date, dtype="date32[pyarrow]"),
    "one level": pd.MultiIndex.from_arrays([X.index]),
    "offset": X.index.tz_localize("+01:00"),
}


@pytest.mark.parametrize(
    "kind", [kind for kind in INDEXES if kind not in ("dateutil", "one level")]
)
def test_skops_saves_a_model_with_its_dates(kind):
    data = X.set_axis(INDEXES[kind])
    pd.testing.assert_index_equal(unpack(pack(data.index)), data.index, exact="equiv")
    model = GARCH().fit(data[:500])
    saved = skops.io.dumps(model)
    loaded = skops.io.loads(saved, trusted=skops.io.get_untrusted_types(data=saved))
    pd.testing.assert_frame_equal(loaded.predict(data[400:]), model.predict(data[400:]))
    assert loaded.as_of_ == model.as_of_


def test_a_zone_without_a_name_is_still_pickled():
    model = GARCH().fit(X.set_axis(INDEXES["dateutil"]))
    assert pickle.loads(pickle.dumps(model)).as_of_.isoformat() == model.as_of_.isoformat()


@pytest.mark.parametrize(
    "index",
    [
        pd.bdate_range("2020", periods=9, freq="C", holidays=["2020-01-06"]),
        X.index.tz_localize(timezone(timedelta(hours=1), "CET")),
    ],
    ids=["holidays", "fixed"],
)
def test_dates_of_a_type_that_cannot_be_named_keep_their_values(index):
    assert list(map(str, unpack(pack(index)))) == list(map(str, index))


class WithoutLibraries(pickle.Unpickler):
    def find_class(self, module, name):
        assert module.partition(".")[0] not in ("pandas", "pyarrow", "numpy", "pytz"), module
        return super().find_class(module, name)


@pytest.mark.parametrize("kind", INDEXES)
def test_a_stored_backtest_is_whole_and_holds_nothing_of_pandas_or_numpy(kind):
    data = X.set_axis(INDEXES[kind]).assign(FLAT=1.0)
    data.iloc[450, 0] = None
    search = GridSearchCV(GARCH(), {"variance": ["garch", "gjr"]}, cv=WalkForward(300, 100))
    models = {"plain": GARCH(), "search": search, "flat": GARCH(target="FLAT")}
    with pytest.warns((DataWarning, WindowWarning)):
        result = backtest(models, data, cv=WalkForward(400, 100))
    loaded = WithoutLibraries(io.BytesIO(pickle.dumps(result, protocol=5))).load()
    assert loaded.failures == result.failures != []
    assert loaded.dropped["plain"].tolist() == result.dropped["plain"].tolist() == [data.index[450]]
    pd.testing.assert_frame_equal(loaded.compare(), result.compare())
    for name in ("plain", "search"):
        pd.testing.assert_frame_equal(loaded.forecasts[name], result.forecasts[name])
        pd.testing.assert_frame_equal(loaded.params[name], result.params[name])
        assert loaded.forecasts[name].attrs == result.forecasts[name].attrs


def test_a_backtest_of_a_later_release_is_refused(monkeypatch):
    result = backtest(GARCH(), X, cv=WalkForward(500, 100))
    monkeypatch.setattr("sk_covar.model_selection._result.FORMAT_VERSION", 99)
    with pytest.raises(ValueError, match="newer sk-covar"):
        pickle.loads(pickle.dumps(result))


def test_dates_as_names_and_a_series_as_a_choice_are_packed_too():
    weights = pd.Series({"a": 0.5, "b": 0.5}, name="w")
    stored = pickle.dumps(pack({("g", pd.Period("2020Q1")): weights, pd.Timestamp("2020"): 1}))
    loaded = unpack(WithoutLibraries(io.BytesIO(stored)).load())
    pd.testing.assert_series_equal(loaded["g", pd.Period("2020Q1")], weights)
    assert loaded[pd.Timestamp("2020")] == 1
