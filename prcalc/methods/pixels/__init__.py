"""What map, maxent and gibbs share: a grid of narrow lines, its fit to the time points, and how it is drawn."""
