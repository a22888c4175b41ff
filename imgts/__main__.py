"""``python -m imgts``."""

from imgts.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
