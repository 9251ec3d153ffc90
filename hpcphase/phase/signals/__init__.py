"""From sampled signals to phases. Times are counted in samples here, and phases in turns."""
