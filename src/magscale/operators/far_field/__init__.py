"""Products in linear time at every scale, for points in up to three dimensions and for places."""
