"""Solvers, tails and sandwiches, on plain arrays."""
