"""The log of runs, and how it is kept: a journal, folded from time to time into an HDF5 file."""
