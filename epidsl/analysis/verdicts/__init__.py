"""A verdict for each claim and theorem: a proof, a counterexample, or samples."""
