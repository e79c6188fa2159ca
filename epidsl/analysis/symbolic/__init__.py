"""The analysis as formulas in the parameters."""
