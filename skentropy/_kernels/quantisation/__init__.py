"""The recorder's step: finding it, and correcting counts for it."""
