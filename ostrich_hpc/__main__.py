from ostrich_hpc.cli import main

main(prog_name="ostrich-hpc")
