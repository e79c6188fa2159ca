"""The sizes past which a spec is refused, rather than left to exhaust time or memory."""

FILE_BYTES = 2_000_000
TOKENS = 200_000
NAME_LENGTH = 200
NESTING = 60
"""Levels of operations within one expression."""
EXPANDED_NESTING = 150
EXPANDED_SIZE = 100_000
"""Levels, and operations, in one expression once the names that it reads are written out."""
ARGUMENTS = 100
BRANCHES = 400
COMPARED_CASES = 8
STATES = 100_000
ARRAY_SIZE = 25_000_000
"""Elements in all arrays together, and terms that one statement runs over."""
EXPONENT = 1_000
DIGITS = 2_000
DIMENSIONS = 8
