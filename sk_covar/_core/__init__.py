"""What the packages share: columns, samples, time, tasks and outcomes."""
