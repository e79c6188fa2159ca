"""Exact arithmetic on FLINT polynomials. Nothing here knows about epidemics."""
