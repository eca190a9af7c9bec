"""Readers of tables that are written as text."""
