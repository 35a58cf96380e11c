"""Which tests are run on which forecasts, and the tables of their results."""
