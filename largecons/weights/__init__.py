"""Edge weights: heuristics, exact optima, gradient descent, clustering and certificates."""
