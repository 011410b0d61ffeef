"""Makes `python -m fastray` the command line."""

from fastray.cli import main

if __name__ == "__main__":
    main()
