from experiments.reporting.page import main
from experiments.support.errors import run_command

if __name__ == "__main__":
    run_command(main)
