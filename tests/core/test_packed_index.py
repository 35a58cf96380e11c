import pickle

import pandas as pd
import pytest
import skops.io

from sk_covar import GARCH
from sk_covar._core.packed_index import pack, unpack
from sk_covar.datasets import load_indices

X = load_indices()[:600]
INDEXES = {
    "dates": X.index,
    "zone": X.index.tz_localize("Asia/Tokyo"),
    "regular": pd.bdate_range("2020", periods=600),
    "periods": X.index.to_period("D"),
    "text": X.index.astype(str),
    "numbers": pd.RangeIndex(600),
    "levels": pd.MultiIndex.from_product([["A"], X.index], names=["firm", "date"]),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_skops_saves_a_model_with_its_dates(kind):
    data = X.set_axis(INDEXES[kind])
    pd.testing.assert_index_equal(unpack(pack(data.index)), data.index, exact="equiv")
    model = GARCH().fit(data[:500])
    saved = skops.io.dumps(model)
    loaded = skops.io.loads(saved, trusted=skops.io.get_untrusted_types(data=saved))
    pd.testing.assert_frame_equal(loaded.predict(data[400:]), model.predict(data[400:]))
    assert loaded.as_of_ == model.as_of_


def test_an_index_that_cannot_be_packed_is_still_pickled():
    model = GARCH().fit(X.tz_localize("dateutil/Asia/Tokyo"))
    assert pickle.loads(pickle.dumps(model)).as_of_.isoformat() == model.as_of_.isoformat()
