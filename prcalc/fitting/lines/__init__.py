"""The shape of a line on each axis, what is usual among a set's lines, and how they look in a spectrum."""
