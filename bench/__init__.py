"""Benchmarks of conewire beside other open solvers."""
