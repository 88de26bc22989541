"""The program's entry point."""

import sys


def main() -> None:
    """Run the command line, and exit quietly on a Ctrl-C during start-up."""
    try:
        from restoresim import cli

        cli.main()
    except KeyboardInterrupt:  # Before a command has started, and can answer it itself.
        sys.exit(130)


if __name__ == "__main__":
    main()
