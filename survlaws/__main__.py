"""Run the command line as ``python -m survlaws``."""

from survlaws._cli.main import run

if __name__ == "__main__":
    run()
