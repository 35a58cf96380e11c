"""Coverage of the intervals, and size and power of the tests."""
