"""Lists of edges: how they are told from matrices and points, and read as graphs."""
