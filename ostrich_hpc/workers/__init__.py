"""Carry runs to models and results back: in this process, in local processes, or over MPI."""
