#!/bin/csh -f
#
# Separate tilts with prcalc, and transform the tilted axis with nmrPipe:
#
#     csh nmrpipe-tilts.csh TILTS PROJECTIONS [options of prcalc split, such as --flip N]
#
# TILTS is a directory or experiment file of 2D tilts; PROJECTIONS is the directory to make. Edit the nmrPipe lines
# to taste. Keep -c and PS as they are set here, and zero-fill at least twice.

if ($#argv < 2) then
    echo "usage: csh nmrpipe-tilts.csh TILTS PROJECTIONS [options of prcalc split]" > /dev/stderr
    exit 2
endif
set tilts = "$argv[1]"
set out = "$argv[2]"
shift
shift
if (-e "$out") then
    echo "${out}: exists already; remove it, or choose another name" > /dev/stderr
    exit 1
endif

prcalc split -in "$tilts" --time -out "$out/time" $argv:q || exit 1
cd "$out"

foreach signal (time/*.ft1)
    # A projection that starts at half a step is marked fold_sign = -1.
    set first = 0.5
    set phases = (-p0 0 -p1 0)
    grep -q "$signal:t"'.*fold_sign = -1' time/experiment.toml
    if ($status == 0) then
        set first = 1.0
        set phases = (-p0 -90 -p1 180)
    endif

    nmrPipe -in $signal \
    | nmrPipe -fn TP \
    | nmrPipe -fn SP -off 0.5 -end 0.98 -pow 1 -c $first \
    | nmrPipe -fn ZF -zf 2 -auto \
    | nmrPipe -fn FT \
    | nmrPipe -fn PS $phases -di \
    | nmrPipe -fn TP -out $signal:t:r.ft2 -ov
    if ($status != 0) exit 1
end

# Last, so that an interrupted run leaves no set that looks complete.
sed 's/\.ft1"/.ft2"/' time/experiment.toml > experiment.toml
