#!/bin/sh
# A peak table NAME.tab and a spectrum NAME.ucsf for every projection directory named:  batch.sh hnco hncacb ...
# METHOD chooses another method than fit. A rerun resumes. A failure does not stop the others, and gives status 1.
# Messages go to NAME.log, and a summary at the end says which sets need a look.
method=${METHOD:-fit}

# Peaks are picked from NMRPipe data: its header, unlike that of UCSF, says which artefacts to expect.
picked() {
  prcalc reconstruct -in "$1" --method "$method" -out "$1.batch.ft" -ov --log "$1.log" &&
    { [ -e "$1.tab" ] || prcalc peaks -in "$1.batch.ft" -out "$1.tab" --log "$1.log"; } &&
    { [ -e "$1.ucsf" ] || prcalc convert -in "$1.batch.ft" -out "$1.ucsf" --log "$1.log"; } &&
    rm -- "$1.batch.ft"
}

fitted() {
  prcalc fit -in "$1" -out "$1.tab" --skip-existing --log "$1.log" &&
    prcalc reconstruct -in "$1" --method fit -out "$1.ucsf" --skip-existing --log "$1.log"
}

status=0
for directory; do
  name=${directory%/}
  if [ -e "$name.tab" ] && [ -e "$name.ucsf" ]; then continue; fi
  if [ "$method" = fit ]; then fitted "$name"; else picked "$name"; fi || status=1
done

for directory; do
  name=${directory%/}
  if ! { [ -e "$name.tab" ] && [ -e "$name.ucsf" ]; }; then
    printf '%s: FAILED; see %s.log\n' "$name" "$name"
  elif grep -qs ': warning: ' -- "$name.log"; then
    printf '%s: done, with WARNINGS; see %s.log\n' "$name" "$name"
  else
    printf '%s: done\n' "$name"
  fi
done
exit $status
