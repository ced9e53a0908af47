"""How strong bounds are: their values at sampled nodes, beside the true optimum below each."""
