"""Text to Model, and Model to text."""
