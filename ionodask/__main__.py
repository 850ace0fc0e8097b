"""`python -m ionodask`."""

from ionodask.cli import command

if __name__ == "__main__":
    command()
