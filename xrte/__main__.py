"""``python -m xrte`` is the ``xrte`` command."""

from xrte.cli import main

if __name__ == "__main__":
    main()
