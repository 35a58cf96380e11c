"""The numerics of Markov-switching GARCH: the chain, the mixture, the likelihood, its search."""
