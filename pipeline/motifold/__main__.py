"""`python -m motifold`."""

from motifold.cli.main import main

if __name__ == "__main__":
    main()
