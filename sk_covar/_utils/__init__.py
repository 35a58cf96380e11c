"""Small helpers that know nothing of risk: typing, checks, warnings and random numbers."""
