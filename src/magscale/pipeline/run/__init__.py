"""What a job does: it reads its data sets, starts a worker, and stores the outcome."""
