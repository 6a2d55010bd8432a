"""The benchmark: a spec becomes tasks, tasks become records, and records are scored into tables."""
