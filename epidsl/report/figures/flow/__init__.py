"""The flow diagram, laid out and drawn with no system program."""
