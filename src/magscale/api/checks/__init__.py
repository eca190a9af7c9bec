"""Checks of the public functions' arguments, and the warnings about data that may mislead."""
