"""Many solves over ranges of values: sweeps, and the global sensitivity analysis that is built on them."""
