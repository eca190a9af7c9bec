"""What the formats of text share: lines, cells, headers and triangles."""
