"""Benchmarks. They print figures and decide nothing: see docs/performance.md."""
