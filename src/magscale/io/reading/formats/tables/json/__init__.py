"""JSON and JSON lines: `parsing` finds the values, `layouts` a table, and `columns` its types."""
