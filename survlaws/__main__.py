"""Run the command line as ``python -m survlaws``."""

from survlaws._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
