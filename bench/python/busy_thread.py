"""Measures what a Python thread that spins on the CPU costs a 2 ms cycle.

Rounds alternate between a script that sleeps and one that also spins. The cycles that are missed
while it sleeps are the machine's doing, so the cost is the difference.
"""

import argparse
import threading
import time
from dataclasses import dataclass

import fieldmaster

CYCLE = 0.002
TARGET = 0.01
PLANT = {
    "networks": {"motion": {"type": "mechatrolink", "interface": "sim", "cycle": "2ms"}},
    "devices": {"io": {"network": "motion", "address": 3}},
}


@dataclass
class Tally:
    due: float = 0
    completed: int = 0

    @property
    def missed(self) -> float:
        return max(1 - self.completed / self.due, 0)


def measure(network: fieldmaster.Network, seconds: float, spinning: bool, tally: Tally) -> None:
    """Counts from outside the round, so that no reading has to wait for the GIL."""
    cycles, start = network.statistics.cycles, time.monotonic()

    def spin() -> None:
        while spinning and time.monotonic() < start + seconds:
            pass

    spinner = threading.Thread(target=spin)
    spinner.start()
    time.sleep(seconds)
    spinner.join()
    tally.completed += network.statistics.cycles - cycles
    tally.due += (time.monotonic() - start) / CYCLE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one short round, to see that it runs")
    options = parser.parse_args()
    rounds, seconds = (1, 0.2) if options.quick else (10, 2.0)

    sleeping, spinning = Tally(), Tally()
    with fieldmaster.Master(PLANT) as plant:
        plant.wait_online(timeout=60)
        plant.mode = fieldmaster.Mode.RUN
        for _ in range(rounds):
            measure(plant.networks["motion"], seconds, False, sleeping)
            measure(plant.networks["motion"], seconds, True, spinning)

    for name, tally in (("sleeping", sleeping), ("spinning", spinning)):
        print(
            f"Python {name}: {tally.completed} of {tally.due:.0f} cycles, {tally.missed:.2%} missed"
        )
    cost = spinning.missed - sleeping.missed
    print(f"cost of spinning: {cost:.2%} of cycles (target: under {TARGET:.0%})")


if __name__ == "__main__":
    main()
