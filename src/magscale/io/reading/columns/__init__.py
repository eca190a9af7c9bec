"""What each column of a table is, a coordinate, a whole point or a label, and how it is read."""
