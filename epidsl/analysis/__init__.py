"""Model to results: the infection split, equilibria, R0, stability, proofs and claims."""
