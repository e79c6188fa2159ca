"""The frozen Model, and what follows from it alone."""
