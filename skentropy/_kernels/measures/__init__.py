"""A kernel for each measure that does not count matches in the Norm Component Matrix."""
