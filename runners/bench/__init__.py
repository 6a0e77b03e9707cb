"""The benchmarks: `python -m runners.bench --help`. docs/benchmarks.md has the method."""
