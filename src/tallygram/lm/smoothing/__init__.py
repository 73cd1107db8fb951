"""Each smoother turns counts into probabilities and backoff weights, order by order. Private."""
