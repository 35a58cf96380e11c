"""What users stored with a release opens, whole, with the same numbers."""

import gzip
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from tests.promises.store import MODELS

# The samples are short, and scikit-learn warns of a pickle from another of its versions.
pytestmark = pytest.mark.filterwarnings(
    "ignore::sk_covar.exceptions.ThinTailWarning",
    "ignore::sk_covar.exceptions.InferenceWarning",
    "ignore::sklearn.exceptions.InconsistentVersionWarning",
)


@cache
def stored():
    with gzip.open(Path(__file__).parent / "format1.pickle.gz") as file:
        return pickle.load(file)


@pytest.mark.parametrize("name", MODELS)
def test_a_stored_model_forecasts_as_it_did_and_does_all_else(name):
    X, expected = stored()["X"], stored()["forecasts"][name]
    model = pickle.loads(pickle.dumps(stored()["models"][name]))  # now in the current format
    assert_allclose(model.params_, stored()["params"][name], rtol=1e-9, atol=1e-12)
    # That fit's EGARCH is not invertible: in its own release, the last bit of a parameter moves its
    # forecasts by 1e-6.
    rtol = 1e-5 if name == "switching" else 1e-9
    assert_allclose(model.predict(X[500:]), expected, rtol=rtol)
    assert model.measures_ == list(expected)
    assert "2020-01-01" in str(model.summary())
    forecast = model.update(X[500:-1]).forecast(level=0.9)
    assert_allclose(forecast[model.measures_], expected.iloc[-1], rtol=rtol)
    assert np.isfinite(forecast).all()
    assert clone(model).fit(X).measures_ == model.measures_


def test_a_stored_pipeline_and_an_unfitted_model():
    pipeline, prices, expected = stored()["pipeline"]
    assert_allclose(pipeline.predict(prices), expected, rtol=1e-9)
    assert stored()["unfitted"].get_params(False) == type(stored()["unfitted"])().get_params(False)


def test_a_stored_backtest():
    result, summary, comparison = stored()["backtest"]
    losses = [name for name in summary if name.endswith(("loss", "rate", "rows"))]
    assert set(summary) <= set(result.summary())
    assert_allclose(result.summary()[losses], summary[losses], rtol=1e-9)
    assert_allclose(result.compare()["covar_loss"], comparison["covar_loss"], rtol=1e-9)
    assert "CoVaR_upper" in result.forecasts["dcc"]
    assert len(result.plot()) == 2
    assert (result.failures, result.dropped) == ([], {})
