"""A simulated rig that speaks dither's protocol for plants in other programs.

Each line of standard input is a request, and gets one line of JSON in reply.
Replace Rig with your own simulator or hardware. Print anything else to stderr.
"""

import copy
import json
import random
import sys


class Rig:
    """y+ = 0.8 y - 0.2 y^2 + 2 u + noise."""

    def __init__(self, seed: int) -> None:
        self.noise = random.Random(seed)
        self.y = 0.0

    def step(self, u: list[float]) -> None:
        self.y = 0.8 * self.y - 0.2 * self.y**2 + 2 * u[0] + self.noise.gauss(0, 0.05)


def main() -> None:
    rig = saved = Rig(0)
    for line in sys.stdin:  # ends when dither closes the input
        request = json.loads(line)
        op = request["op"]
        if op == "reset":
            rig = Rig(request["seed"])
        elif op == "step":
            rig.step(request["u"])
        elif op == "save":  # this and restore come only with access = "rewind"
            saved = copy.deepcopy(rig)
        elif op == "restore":
            rig = copy.deepcopy(saved)
            if "seed" in request:  # a planner asks for another future
                rig.noise.seed(request["seed"])
        else:
            print(json.dumps({"error": f"unknown op {op}"}), flush=True)
            continue
        print(json.dumps({"y": [rig.y]}), flush=True)


if __name__ == "__main__":
    main()
