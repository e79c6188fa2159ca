"""The solver on generated Python and SciPy. It follows the compiled loops in ../include step for step."""
