"""A simulated queue that speaks dither's protocol for losses in other programs.

Each line of standard input asks for the loss at one point, and gets one line of
JSON in reply. Replace cost with your own simulation. Print anything else to stderr.
"""

import heapq
import json
import random
import sys

ARRIVAL_RATE = 4.0
CUSTOMERS = 200


def cost(rate: float, servers: int, noise: random.Random) -> float:
    """The mean time in the system, plus the price of the servers."""
    free_at = [0.0] * servers
    clock = total = 0.0
    for _ in range(CUSTOMERS):
        clock += noise.expovariate(ARRIVAL_RATE)
        done = max(clock, free_at[0]) + noise.expovariate(rate)
        heapq.heapreplace(free_at, done)
        total += done - clock
    return 10 * total / CUSTOMERS + servers * (0.5 + 0.2 * rate**2)


def main() -> None:
    for line in sys.stdin:
        request = json.loads(line)
        rate, servers = request["x"]
        loss = cost(rate, round(servers), random.Random(request["seed"]))
        print(json.dumps({"loss": loss}), flush=True)


if __name__ == "__main__":
    main()
