#!/bin/sh
# Submit a reconstruction to SLURM as an array of N tasks and a dependent merge:
#   slurm.sh N PROJECTIONS OUTPUT --method hblv [more options of reconstruct]
# After a failure run it again, with ARRAY=2,5-7 for the indices that merge named. CPUS is for each task.
# prcalc must be on the nodes' PATH, and they must see this directory.
set -e
[ $# -ge 4 ] || { sed -n '2,5s/^# //p' "$0" >&2; exit 2; }
here=$(cd "$(dirname "$0")" && pwd)
count=$1 projections=$2 output=$3
shift 3
prcalc reconstruct -in "$projections" -out "$output" --dry-run "$@" >&2
mkdir -p "$output.shards"

array=$(sbatch --parsable --job-name=prcalc --array="${ARRAY:-1-$count}" --cpus-per-task="${CPUS:-1}" \
  --output="$output.shards/%a.log" "$here/shard.sh" "auto/$count" "$projections" "$output" "$@")
# afterany, not afterok: a merge that runs says what is missing, where one that waits for ever says nothing.
merge=$(sbatch --parsable --job-name=prcalc-merge --dependency="afterany:${array%%;*}" \
  --output="$output.shards/merge.log" "$here/merge.sh" "$output")
echo "array ${array%%;*} merge ${merge%%;*}"
