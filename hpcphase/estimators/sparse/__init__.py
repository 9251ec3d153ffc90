"""The sparse estimator: one observation a cycle, with shapes pooled across the network."""
