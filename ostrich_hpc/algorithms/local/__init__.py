"""Local searches that go along one line after another."""

from ostrich_hpc.algorithms.declaration import Algorithm

FAMILY: tuple[Algorithm, ...] = ()
