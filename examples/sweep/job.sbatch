#!/bin/bash
# Runs a Node program as a Slurm job. Add your cluster's partition and account here.
#SBATCH --time=1:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# The warning goes to this process alone, and exec makes Node this process.
exec "$@"
