"""What the spectrometer did to all signals alike. Each flaw is a module with one function, `estimate`."""
