#!/bin/sh
# Submit a reconstruction to HTCondor as an array of N tasks and a dependent merge:
#   htcondor.sh N PROJECTIONS OUTPUT --method hblv [more options of reconstruct]
# After a failure run it again: tasks whose shard is done end at once.
# prcalc must be on the nodes' PATH, and they must see this directory.
set -e
[ $# -ge 4 ] || { sed -n '2,5s/^# //p' "$0" >&2; exit 2; }
here=$(cd "$(dirname "$0")" && pwd)
count=$1 projections=$2 output=$3
shift 3
prcalc reconstruct -in "$projections" -out "$output" --dry-run "$@" >&2
mkdir -p "$output.shards"

work=$output.shards
# HTCondor counts from 0 and sets no index variable, so the task gets its number as an argument.
sh "$here/job.sh" "$here/shard.sh" "@INDEX@/$count" "$projections" "$output" "$@" |
  sed "s/'@INDEX@/\$((\$1 + 1))'/" >"$work/task.sh"
sh "$here/job.sh" "$here/merge.sh" "$output" >"$work/merge.sh"
chmod +x "$work/task.sh" "$work/merge.sh"
describe() {
  printf 'executable = %s.sh\narguments = $(Process)\nerror = %s$(Process).log\n' "$1" "$1"
  printf 'getenv = true\nshould_transfer_files = NO\nrequest_cpus = 1\nqueue %s\n' "$2"
}
cd "$work"
describe task "$count" >task.sub
describe merge 1 >merge.sub
printf 'JOB shards task.sub\nFINAL merge merge.sub\n' >prcalc.dag
condor_submit_dag -force -import_env prcalc.dag
