"""The numerics of Markov-switching GARCH: the likelihood, its search, the posterior, forecasts."""
