#!/bin/sh
# Submit a reconstruction to LSF as an array of N tasks and a dependent merge:
#   lsf.sh N PROJECTIONS OUTPUT --method hblv [more options of reconstruct]
# After a failure run it again: tasks whose shard is done end at once.
# prcalc must be on the nodes' PATH, and they must see this directory.
set -e
[ $# -ge 4 ] || { sed -n '2,5s/^# //p' "$0" >&2; exit 2; }
here=$(cd "$(dirname "$0")" && pwd)
count=$1 projections=$2 output=$3
shift 3
prcalc reconstruct -in "$projections" -out "$output" --dry-run "$@" >&2
mkdir -p "$output.shards"

sh "$here/job.sh" "$here/shard.sh" "auto/$count" "$projections" "$output" "$@" |
  bsub -J "prcalc$$[1-$count]" -o "$output.shards/%I.log"
sh "$here/job.sh" "$here/merge.sh" "$output" |
  bsub -J prcalc-merge -w "ended(prcalc$$)" -o "$output.shards/merge.log"
