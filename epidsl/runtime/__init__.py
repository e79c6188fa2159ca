"""What a generated module needs. Nothing here imports SymPy, Lark or Cython."""
