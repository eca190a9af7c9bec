"""Readers of arrays, columnar files and workbooks."""
