#!/bin/sh
# Reconstruct and pick every projection directory named:  batch.sh hnco hncacb ...
# A rerun resumes. One directory's failure does not stop the others, and gives status 1 at the end.
status=0
for directory; do
  name=${directory%/}
  prcalc reconstruct -in "$name" --method "${METHOD:-hblv}" -out "$name.ucsf" --skip-existing --log "$name.log" &&
    { [ -e "$name.tab" ] || prcalc peaks -in "$name.ucsf" -out "$name.tab" --log "$name.log"; } || status=1
done
exit $status
