"""`python -m ionodask`."""

from ionodask.cli import main

if __name__ == "__main__":
    main()
