"""The path from options to an answer, which the command and the workflow share."""
