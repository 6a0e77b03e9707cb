"""The fastest mixing Markov chain on graphs too large for the exact solver."""
