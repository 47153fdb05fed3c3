"""A plant in Python, controlled by `regret-sim control`: python3 plant.py [path to regret-sim]"""

import json
import math
import subprocess
import sys

HORIZON = 5000


def step(x: list[float], u: list[float], t: int) -> list[float]:
    """An unstable system under a sinusoid. The controller sees none of these numbers."""
    return [1.1 * x[0] + x[1] + 0.5 * math.sin(0.2 * t), 0.9 * x[1] + u[0]]


def main() -> int:
    program = sys.argv[1] if len(sys.argv) > 1 else "regret-sim"
    options = "control --startup frugal --states 2 --inputs 1 --noise-bound 0.5".split()
    pipe = subprocess.PIPE
    with subprocess.Popen([program, *options], stdin=pipe, stdout=pipe, text=True) as controller:
        assert controller.stdin and controller.stdout
        x, cost = [1.0, 0.0], 0.0
        for t in range(1, HORIZON + 1):
            print(json.dumps({"x": x}), file=controller.stdin, flush=True)
            line = controller.stdout.readline()
            if not line:
                break  # It has stopped, and has said why on standard error.
            reply = json.loads(line)
            if "gain" in reply:
                print(f"round {t}: certified {reply['gain']}, {reply['certificate']}")
            cost += sum(entry**2 for entry in x + reply["u"])
            if t % 1000 == 0:
                print(f"round {t}: {reply['phase']}, {cost / 1000:.3f} a round")
                cost = 0.0
            x = step(x, reply["u"], t)
    return controller.returncode


if __name__ == "__main__":
    sys.exit(main())
