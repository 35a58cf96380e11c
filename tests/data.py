"""Samples that several test modules use."""

import json
from functools import cache
from pathlib import Path

from sk_covar.datasets import load_us_stocks


@cache
def paper_window():
    """The 3,000 days from 2000-01-04 of Dimitriadis and Hoga's Table 3."""
    return load_us_stocks().loc["2000-01-04":].iloc[:3000]


def peer_cases(name):
    """The recorded results of an R package."""
    return json.loads((Path(__file__).parent / "peers" / f"{name}.json").read_text())["cases"]
