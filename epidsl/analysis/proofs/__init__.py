"""Exact arguments that cover every admissible parameter value."""
