#!/bin/sh
# The job that follows an array:  merge.sh OUTPUT
# If a task failed, this fails too and names the indices to resubmit.
exec prcalc merge "$1.shards"/*.ft -out "$1"
