"""Where in the indirect axes a trace, the residual under one direct line, most resembles a typical peak."""
