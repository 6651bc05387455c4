#!/bin/sh
# Prints a job script that runs its arguments in this directory, for schedulers that pass no arguments on.
quoted() {
  for word; do printf " '%s'" "$(printf %s "$word" | sed "s/'/'\\\\''/g")"; done
}
printf '#!/bin/sh\ncd%s && exec sh%s\n' "$(quoted "$PWD")" "$(quoted "$@")"
