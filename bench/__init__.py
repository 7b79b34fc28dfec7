"""Benchmarks and long trials. `python -m bench` runs them all."""
