"""What the posterior says: quantiles, probabilities and their figures."""
