"""What is built on estimates: a value for each node, a graph's invariants, and feature vectors."""
