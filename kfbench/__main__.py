"""`python -m kfbench`."""

from kfbench.cli import main

if __name__ == "__main__":
    main()
