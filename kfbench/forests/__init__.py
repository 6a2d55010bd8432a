"""Random Kirchhoff forests: the samplers, and the moments that their root maps give."""
