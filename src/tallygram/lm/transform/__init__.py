"""Makes a model from other models, by mixing, pruning, quantizing or changing words."""
