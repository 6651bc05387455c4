"""The compiled loops of the formulas that nothing else uses."""
