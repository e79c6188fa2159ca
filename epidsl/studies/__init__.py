"""Studies built on the analysis and on compiled modules: continuation, sweeps and fits."""
