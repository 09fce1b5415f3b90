"""`python -m ngbiharm` is the command line."""

from ngbiharm.cli.main import main

if __name__ == "__main__":
    main(prog_name="ngbiharm")
