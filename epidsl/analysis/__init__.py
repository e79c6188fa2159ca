"""Model to results: the infection split, equilibria, R0, stability, proofs and claims."""

DEFAULT_BUDGET = 20.0
"""Seconds for the algebra of one command."""
