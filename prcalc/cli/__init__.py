"""The commands: one thin module each. Nothing here imports NumPy until a command runs."""
