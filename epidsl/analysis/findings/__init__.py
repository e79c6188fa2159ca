"""Formulas and numbers brought together: no formula is passed on before it agrees with the numbers."""
