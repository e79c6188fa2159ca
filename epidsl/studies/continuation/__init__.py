"""Equilibrium branches in one parameter, and the points where they fold, cross or start to oscillate."""
