"""Figures, as matplotlib objects that need no screen."""

FIGURES = {
    "flow": (),
    "trajectories": ("vary", "columns", "until"),
    "phase": ("columns", "until"),
    "r0": ("vary",),
    "elasticities": (),
    "bifurcation": ("vary", "columns"),
}
"""Each figure of `epidsl plot`, with the options that it takes."""
