"""A workflow run's results as a page and as text. Nothing here knows how they were computed."""
