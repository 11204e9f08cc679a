from symrel.cli.main import run

run()
