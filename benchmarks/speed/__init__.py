"""Time, and the optimum reached, beside the peers."""
