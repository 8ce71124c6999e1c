"""Samplers of the parameter sets that fit the observations."""

from ostrich_hpc.algorithms.declaration import Algorithm
from ostrich_hpc.algorithms.uncertainty.dds_au import DDS_AU
from ostrich_hpc.algorithms.uncertainty.de_mc import DE_MC
from ostrich_hpc.algorithms.uncertainty.glue import GLUE
from ostrich_hpc.algorithms.uncertainty.uniform_proposals import METROPOLIS, REJECTION

FAMILY: tuple[Algorithm, ...] = (DE_MC, METROPOLIS, REJECTION, GLUE, DDS_AU)
