"""What every question is made of, and the steps that the command and the workflow share."""
