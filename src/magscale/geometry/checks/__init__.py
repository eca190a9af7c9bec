"""Turns what a user passes into checked arrays, or says why it cannot be used."""
