"""Parameters, scales, ties, objectives and constraints: pure numerics."""
