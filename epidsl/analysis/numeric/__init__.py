"""The analysis at given values."""
