#!/bin/bash
# Runs a campaign, and submits itself again whenever the time limit is near.
#
#   sbatch deploy/slurm/campaign.sbatch configs/cosmic1.toml
#   sbatch --cpus-per-task=32 --mem=64G deploy/slurm/campaign.sbatch configs/champ.toml --workers 32
#
# With kind = "slurm" in the description, this job is the scheduler and submits the workers' jobs.
# Otherwise the workers run on this job's own cores.
#
#   IONODASK               the command (default: ionodask), as in "apptainer exec ionodask.sif ionodask"
#   IONODASK_RESUBMISSIONS how often to submit again before giving up (default: 20)
#
# A resubmitted job keeps the partition, account, QOS, name, cores, memory and time limit. Write any
# other option that your site needs below, not on sbatch's command line.
#
#SBATCH --job-name=ionodask
#SBATCH --output=ionodask-%j.log
#SBATCH --open-mode=append
#SBATCH --nodes=1
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=12:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue

set -u
read -ra ionodask <<<"${IONODASK:-ionodask}"
left=${IONODASK_RESUBMISSIONS:-20}

# The next job goes on where this one stops.
arguments=()
for argument; do
    [ "$argument" = --restart ] || arguments+=("$argument")
done

resubmit() {
    if [ "$left" -le 0 ]; then
        echo "the time limit is near, and no resubmission is left" >&2
        return
    fi
    IONODASK_RESUBMISSIONS=$((left - 1)) sbatch \
        --dependency="afterany:$SLURM_JOB_ID" \
        --job-name="$SLURM_JOB_NAME" \
        --partition="$SLURM_JOB_PARTITION" \
        --time="$(squeue --noheader --format=%l --job="$SLURM_JOB_ID")" \
        ${SLURM_JOB_ACCOUNT:+--account="$SLURM_JOB_ACCOUNT"} \
        ${SLURM_JOB_QOS:+--qos="$SLURM_JOB_QOS"} \
        ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"} \
        ${SLURM_MEM_PER_NODE:+--mem="$SLURM_MEM_PER_NODE"} \
        "$0" "${arguments[@]}"
}

# In the background, since bash runs no trap while a command is in the foreground.
"${ionodask[@]}" run "$@" &
campaign=$!
trap 'resubmit; kill -TERM $campaign; wait $campaign; exit' USR1
trap 'kill -TERM $campaign; wait $campaign; exit' TERM
wait $campaign
