"""Prints the time of `act` on a 4-state learner, beside NumPy's own step of that plant."""

import timeit

import blackbox_control as bc
import numpy as np

CALLS = 20_000


def main() -> None:
    plant = bc.system("random-4x2")
    names = {"A": plant.A, "B": plant.B, "x": np.ones(4), "u": np.ones(2)}
    for statement in ("learner.act(x)", "learner.act(x); learner.observe()", "A @ x + B @ u"):
        times = timeit.repeat(
            statement, number=CALLS, globals={"learner": bc.Learner(plant), **names}
        )
        print(f"{statement:36}{1e6 * min(times) / CALLS:.2f} µs")


if __name__ == "__main__":
    main()
