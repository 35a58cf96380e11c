"""The components of volatility models: distributions, variance recursions and means.

Each is written once, and serves ``GARCH``, the regimes of ``MarkovSwitchingGARCH`` and through
them the filters of the systemic models.
"""
