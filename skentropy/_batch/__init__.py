"""What all measures share: input, tolerance, gaps, undefined values, parallelism, base classes."""
