"""Evidence for the choice of constraints: held-out data, the L-curve, bias and starting models."""
