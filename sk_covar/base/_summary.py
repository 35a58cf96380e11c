"""What ``summary()`` of an estimator returns."""

from dataclasses import dataclass
from html import escape

import pandas as pd

_NUMBER = "{:.4g}".format


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """A fitted model's estimates, which print as text and show as HTML in a notebook.

    Attributes
    ----------
    title : str
        The model.
    facts : dict of str
        The columns, levels, sample, fit and convergence.
    table : DataFrame
        A row per parameter: estimate, standard error and interval.

    Examples
    --------
    >>> from sk_covar import HistoricalSimulation
    >>> from sk_covar.datasets import load_indices
    >>> HistoricalSimulation().fit(load_indices()).summary().facts["target"]
    'SP500'
    """

    title: str
    facts: dict[str, str]
    table: pd.DataFrame

    def __repr__(self) -> str:
        width = max(map(len, self.facts))
        facts = [f"{name:<{width}}  {value}" for name, value in self.facts.items()]
        table = self.table.to_string(float_format=_NUMBER)
        return "\n".join([self.title, "=" * len(self.title), *facts, "", table])

    def _repr_html_(self) -> str:
        facts = pd.Series(self.facts).to_frame().to_html(header=False, border=0)
        table = self.table.to_html(float_format=_NUMBER, border=0)
        return f"<h4>{escape(self.title)}</h4>{facts}{table}"
