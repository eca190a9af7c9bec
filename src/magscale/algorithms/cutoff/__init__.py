"""The search for the last zero of the least weight. docs/method.md describes its phases."""
