"""From the components that explain the signal to the peaks that a spectroscopist would name."""
