"""Fast average consensus on large sparse graphs."""
