from experiments.reporting.matlab import main
from experiments.support.errors import run_command

if __name__ == "__main__":
    run_command(main)
