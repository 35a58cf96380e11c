"""Compiled loops: plain contiguous float64 arrays in and out, no pandas, no scikit-learn."""
