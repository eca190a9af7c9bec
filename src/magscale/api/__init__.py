"""The public functions and their results: checks of arguments, units and the order of rows."""
