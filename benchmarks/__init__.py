"""Times epidsl beside its peers. Run `python -m benchmarks`."""
