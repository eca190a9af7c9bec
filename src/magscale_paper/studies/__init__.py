"""The paper's studies, a module each.

Every module has `measure(**settings)`, which returns the study's table, and `summarise(table)` and
`draw(table)`, which need nothing but that table.
"""
