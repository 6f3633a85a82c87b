"""What all measures share: input forms, tolerances, gaps, undefined values and base classes."""
