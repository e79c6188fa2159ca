"""The analysis as a document: one list of blocks, written as HTML or as LaTeX."""
