"""The extreme eigenvalues of a spectrum, and bounds on the rest: with factors, or without."""
