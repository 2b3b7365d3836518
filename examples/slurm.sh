#!/bin/sh
# One vecmr job on two nodes, which carries on from its checkpoint each time that it is started:
#     sbatch slurm.sh CONFIG FOLDER [OPTIONS]
# For GPUs, ask for as many tasks as cards: sbatch --gpus-per-node=4 --ntasks-per-node=4 ...
#SBATCH --job-name=vecmr
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
#SBATCH --cpus-per-task=16
#SBATCH --mem=16G
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# A checkpoint two minutes before the time is up, in case the one at the end comes too late.
#SBATCH --signal=USR1@120
set -eu

config=${1:?usage: sbatch slurm.sh CONFIG FOLDER [OPTIONS]}
folder=${2:?usage: sbatch slurm.sh CONFIG FOLDER [OPTIONS]}
shift 2

# Load the MPI that vecmr was built with here. `srun --mpi=list` shows how Slurm can start it.
srun --mpi="${SLURM_MPI_TYPE:-pmix}" --kill-on-bad-exit \
    --cpus-per-task="$SLURM_CPUS_PER_TASK" vecmr run "$config" -o "$folder" --resume "$@"
