"""Whether `characterize` recovers the parameters that simulated sensors were drawn from.

python -m benchmarks.sensor_model
"""

import time
from datetime import UTC

from benchmarks.forecasts_measures import markdown
from companion.analysis.sensor_model.sampler import Model
from companion.analysis.sensor_model.stretches import find_stretches
from companion.analysis.sensor_model.table import characterize
from companion.cli.commands.characterize import ITERATIONS
from companion.cli.commands.simulate import DAYS, simulated_life, with_sensor
from companion.simulation.sensor import TABLE_I, VirtualSensor

SIMULATED_PEOPLE = 12


def recovery_table() -> str:
    people = [
        list(with_sensor(simulated_life(seed, DAYS, UTC), VirtualSensor(seed))) for seed in range(SIMULATED_PEOPLE)
    ]
    began = time.process_time()
    table = characterize([stretch for events in people for stretch in find_stretches(events)], ITERATIONS)
    seconds = time.process_time() - began
    drawn = TABLE_I._asdict() | {"rho": (TABLE_I.rho_low + TABLE_I.rho_high) / 2}
    rows = [
        [f"`{name}`", f"{drawn[name]:g}", f"{row.median:.3f} ({row.low:.3f} to {row.high:.3f})", f"{row.r_hat:.2f}"]
        for name, row in table[Model.AUTOREGRESSIVE].items()
    ]
    title = f"{SIMULATED_PEOPLE} simulated people of {DAYS:g} days; all three models in {seconds:.0f} s of CPU time"
    return markdown(title, ["Parameter", "Drawn from", "Fitted (95% interval)", "R̂"], rows)


if __name__ == "__main__":
    print(recovery_table())
