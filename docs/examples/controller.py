"""A controller in Python: regret-sim run --plant laplacian --exec 'python3 controller.py'"""

import json
import os
import sys

INPUTS = int(os.environ["CONTROL_DIM"])


def control(x: list[float]) -> list[float]:
    """Input i pushes against state i."""
    return [-0.6 * x[i] if i < len(x) else 0.0 for i in range(INPUTS)]


for line in sys.stdin:
    print(json.dumps({"u": control(json.loads(line)["x"])}), flush=True)
