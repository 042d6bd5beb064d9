"""stiffsweep against its peers, at equal achieved error. docs/benchmarks.md gives the method."""
