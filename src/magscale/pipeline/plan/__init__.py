"""From a configuration to the jobs of a run, and what each asks of the scheduler."""
