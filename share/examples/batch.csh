#!/bin/csh -f
# A peak table NAME.tab and a spectrum NAME.ucsf for every projection directory named:  batch.csh hnco hncacb ...
# METHOD chooses another method than fit. A rerun resumes. A failure does not stop the others, and gives status 1.
# Messages go to NAME.log, and a summary at the end says which sets need a look.
if (! $?METHOD) set METHOD = fit
set failed = 0
foreach directory ($argv:q)
  set name = "$directory"
  if ("$name" =~ */) set name = "$name:h"
  if (-e "$name.tab" && -e "$name.ucsf") continue
  if ($METHOD == fit) then
    prcalc fit -in "$name" -out "$name.tab" --skip-existing --log "$name.log" && \
      prcalc reconstruct -in "$name" --method fit -out "$name.ucsf" --skip-existing --log "$name.log"
    if ($status != 0) set failed = 1
    continue
  endif
  # Peaks are picked from NMRPipe data: its header, unlike that of UCSF, says which artefacts to expect.
  prcalc reconstruct -in "$name" --method $METHOD -out "$name.batch.ft" -ov --log "$name.log" && \
    (test -e "$name.tab" || prcalc peaks -in "$name.batch.ft" -out "$name.tab" --log "$name.log") && \
    (test -e "$name.ucsf" || prcalc convert -in "$name.batch.ft" -out "$name.ucsf" --log "$name.log") && \
    rm -- "$name.batch.ft"
  if ($status != 0) set failed = 1
end

foreach directory ($argv:q)
  set name = "$directory"
  if ("$name" =~ */) set name = "$name:h"
  grep -qs ': warning: ' -- "$name.log"
  set warned = $status
  if (! (-e "$name.tab" && -e "$name.ucsf")) then
    printf '%s: FAILED; see %s.log\n' "$name" "$name"
  else if ($warned == 0) then
    printf '%s: done, with WARNINGS; see %s.log\n' "$name" "$name"
  else
    printf '%s: done\n' "$name"
  endif
end
exit $failed
