"""saelib beside its peers. Run ``python -m benchmarks [JOB ...]``."""
