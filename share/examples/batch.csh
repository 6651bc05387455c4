#!/bin/csh -f
# Reconstruct and pick every projection directory named:  batch.csh hnco hncacb ...
# A rerun resumes. One directory's failure does not stop the others, and gives status 1 at the end.
if (! $?METHOD) set METHOD = hblv
set failed = 0
foreach directory ($argv:q)
  set name = "$directory"
  if ("$name" =~ */) set name = "$name:h"
  prcalc reconstruct -in "$name" --method $METHOD -out "$name.ucsf" --skip-existing --log "$name.log"
  if ($status != 0) then
    set failed = 1
  else if (! -e "$name.tab") then
    prcalc peaks -in "$name.ucsf" -out "$name.tab" --log "$name.log"
    if ($status != 0) set failed = 1
  endif
end
exit $failed
