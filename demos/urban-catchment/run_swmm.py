#!/usr/bin/env python3
"""EPA SWMM's engine on catchment.inp, as `runswmm` would start it."""

from swmm.toolkit import solver

# Without a binary output file, it writes its time series into the report.
solver.swmm_run("catchment.inp", "catchment.rpt", "")
