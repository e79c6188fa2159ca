"""Results to a terminal, JSON, documents and figures."""
