"""Recurrences of matrix products on blocks of random probes: Chebyshev's and Lanczos's."""
