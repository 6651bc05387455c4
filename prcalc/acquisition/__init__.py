"""What happens at the spectrometer: angles, simulation, quadrature separation, processing."""
