"""Estimating parameters and initial values from data, with profile-likelihood intervals."""

DEFAULT_STARTS = 16
DEFAULT_BUDGET = 100.0
