"""Solve a few of a sweep's placements again, with other seeds and a rival method.

It prints what they gain on the stored designs, and leaves the folder as it is.
"""

from experiments.running.recheck import recheck
from experiments.storage.store import Store
from experiments.support.errors import run_command
from experiments.support.parsing import Parser


def main() -> None:
    parser = Parser("check", __doc__)
    parser.add_argument("output_dir")
    parser.add_argument("--placements", type=int, default=5, help="for each curve (default: 5)")
    arguments = parser.parse_args()
    store = Store(arguments.output_dir)
    table, plan = recheck(store, arguments.placements), store.manifest().plan
    table.columns = [name.replace("_gain_", " ").replace("_", " ") for name in table.columns]
    print(table.to_string(index=False, na_rep="-", float_format="{:.3f}".format))
    print(
        f"\nThe mean and the largest gain in {plan.metric.name} ({plan.difference_unit}), by other "
        "seeds and by the rival.\nIf a gain is not small beside the differences that you report, "
        "or an outage is false,\nsweep again with solver=thorough."
    )


if __name__ == "__main__":
    run_command(main)
