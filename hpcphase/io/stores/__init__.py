"""Results on disk, and the work in progress that leads to them."""
