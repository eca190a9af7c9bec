"""From a user's file to a `Dataset`, in the steps that `reader` takes.

`source` opens the bytes. One of the `formats` makes a `Table` of them. `gather` parts its numbers
from its labels, alike for every format, with the readers of `columns`.
"""
