"""Figures, as matplotlib objects that need no screen."""
