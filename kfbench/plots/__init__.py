"""The figures, one a file. They read tables, and never compute an estimate."""
