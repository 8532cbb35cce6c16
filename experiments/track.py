from experiments.support.errors import run_command
from experiments.tracking.helper import main

if __name__ == "__main__":
    run_command(main)
