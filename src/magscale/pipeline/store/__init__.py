"""Where jobs write, and how their files get their usual paths."""
