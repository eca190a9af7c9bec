"""The search for k points of large magnitude. docs/subsets.md describes the method."""
