# A control file of the original PR-CALC, for the projections that this writes:
#   prcalc simulate -in hnco.tab --experiment hnco.toml --projections -out control-data
prcalc version 1

expt dims = 3
{ label = N  sw = 2880.0 size = 128 tilt = 1 sf =  81.08 centerppm = 118.0 }
{ label = CO sw = 2800.0 size = 128 tilt = 1 sf = 201.22 centerppm = 175.8 }
{ label = HN sw = 3360.0 size = 384 tilt = 1 sf = 800.13 centerppm =   8.0 }

proj  1 dims = 2 { angles = *,  90.00, 90 } { angles = 90, 90, 0 } file = control-data/proj001.ft2
proj  2 dims = 2 { angles = *,   0.00, 90 } { angles = 90, 90, 0 } file = control-data/proj002.ft2
proj  3 dims = 2 { angles = *,  78.75, 90 } { angles = 90, 90, 0 } file = control-data/proj003.ft2
proj  4 dims = 2 { angles = *, -78.75, 90 } { angles = 90, 90, 0 } file = control-data/proj004.ft2
proj  5 dims = 2 { angles = *,  67.50, 90 } { angles = 90, 90, 0 } file = control-data/proj005.ft2
proj  6 dims = 2 { angles = *, -67.50, 90 } { angles = 90, 90, 0 } file = control-data/proj006.ft2
proj  7 dims = 2 { angles = *,  56.25, 90 } { angles = 90, 90, 0 } file = control-data/proj007.ft2
proj  8 dims = 2 { angles = *, -56.25, 90 } { angles = 90, 90, 0 } file = control-data/proj008.ft2
proj  9 dims = 2 { angles = *,  45.00, 90 } { angles = 90, 90, 0 } file = control-data/proj009.ft2
proj 10 dims = 2 { angles = *, -45.00, 90 } { angles = 90, 90, 0 } file = control-data/proj010.ft2
proj 11 dims = 2 { angles = *,  33.75, 90 } { angles = 90, 90, 0 } file = control-data/proj011.ft2
proj 12 dims = 2 { angles = *, -33.75, 90 } { angles = 90, 90, 0 } file = control-data/proj012.ft2
proj 13 dims = 2 { angles = *,  22.50, 90 } { angles = 90, 90, 0 } file = control-data/proj013.ft2
proj 14 dims = 2 { angles = *, -22.50, 90 } { angles = 90, 90, 0 } file = control-data/proj014.ft2
proj 15 dims = 2 { angles = *,  11.25, 90 } { angles = 90, 90, 0 } file = control-data/proj015.ft2
proj 16 dims = 2 { angles = *, -11.25, 90 } { angles = 90, 90, 0 } file = control-data/proj016.ft2
