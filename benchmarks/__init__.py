"""Long runs that measure the package; ``python -m benchmarks`` lists them."""
