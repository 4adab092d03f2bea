"""Logs a flow controller's step response, and plots it: step_response.py [PICTURE]

With Master in place of Simulation, the same script measures a real one.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import fieldmaster

STEPS = [(0.0, 0.5), (100.0, 2.0), (40.0, 2.0)]  # sccm, and for how many seconds
INTERVAL = 0.01

log: list[tuple[float, float, float]] = []
with fieldmaster.Simulation(Path(__file__).with_name("plant.ini")) as plant:
    setpoint, flow = plant.signals["set_flow"], plant.signals["flow"]
    unit = flow.unit
    plant.wait_online()
    plant.mode = fieldmaster.Mode.RUN
    start = plant.now
    for level, duration in STEPS:
        setpoint.value = level
        for _ in range(round(duration / INTERVAL)):
            log.append((plant.now - start, level, flow.value))
            plant.keep_alive()
            plant.sleep(INTERVAL)
        print(f"set to {level:.1f} {unit}, it settled at {flow.value:.1f}")

times, levels, flows = zip(*log)
figure = Figure(figsize=(7, 3), layout="tight")
axes = figure.subplots()
axes.step(times, levels, where="post", color="gray", linestyle="--", label="Setpoint")
axes.plot(times, flows, label="Flow")
axes.set(title="A simulated flow controller", xlabel="Time (s)", ylabel=f"Flow ({unit})")
axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "step-response.png", dpi=110)
