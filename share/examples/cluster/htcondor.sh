#!/bin/sh
# Submit a reconstruction or a fit to HTCondor: a job that prepares, an array of N tasks, and a merge.
#   htcondor.sh N PROJECTIONS OUTPUT --method hblv [more options of reconstruct]
#   htcondor.sh N PROJECTIONS PEAKS fit [options of fit]
# After a failure run it again: tasks whose shard is done end at once.
# Set CPUS and MEMORY_MB to change what each task asks for.
set -e
here=$(cd "$(dirname "$0")" && pwd)
. "$here/common.sh"

sh "$here/job.sh" "$here/prepare.sh" "$method" "$projections" "$output" "$@" >"$work/prepare.sh"
# HTCondor sets no index variable, so a task gets its number as an argument.
sh "$here/job.sh" "$here/shard.sh" "@INDEX@/$count" "$projections" "$output" "$@" |
  sed "s/'@INDEX@/\"\$1\"'/" >"$work/task.sh"
sh "$here/job.sh" "$here/merge.sh" "$output" "$extension" >"$work/merge.sh"
cd "$work"
chmod +x prepare.sh task.sh merge.sh
describe() {
  printf 'executable = %s.sh\narguments = $(index)\nerror = %s$(index).log\n' "$1" "$1"
  printf 'getenv = true\nshould_transfer_files = NO\nrequest_cpus = %s\nrequest_memory = %sMB\nqueue\n' "$2" "$memory_mb"
}
describe prepare "$cpus" >prepare.sub
describe task "$cpus" >task.sub
describe merge 1 >merge.sub
# Each shard is a node of its own: when one job of a node fails, DAGMan removes the node's other jobs.
{
  echo 'JOB prepare prepare.sub'
  index=0
  while [ $((index += 1)) -le "$count" ]; do
    printf 'JOB shard%s task.sub\nVARS shard%s index="%s"\nPARENT prepare CHILD shard%s\n' $index $index $index $index
  done
  echo 'FINAL merge merge.sub'
} >prcalc.dag
condor_submit_dag -force -import_env prcalc.dag
