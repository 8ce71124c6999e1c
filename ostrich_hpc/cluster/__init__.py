"""Slurm and PBS: job scripts, submission, deadlines and chains of jobs."""
