"""An advisor for `harness score RUN --exec mine='python3 experiments/examples/advisor.py'`."""
import json
import sys
from collections import deque

load, guess_s, factors = 0.0, 1.0, deque([1.0], maxlen=200)
for line in sys.stdin:
    message = json.loads(line)
    if message["op"] == "load":  # once a second
        load += 0.3 * (message["contention"] - load)
    elif message["op"] == "task":  # the task that was last asked about has finished
        factors.append(message["actual_s"] / guess_s)
    elif message["op"] == "ask":  # only this is answered
        guess_s = message["nominal_s"] * (1 + load)
        ranked = sorted(factors)
        tail = int(len(ranked) * (1 - message["confidence"]) / 2)
        answer = {"lower_s": guess_s * ranked[tail], "upper_s": guess_s * ranked[-1 - tail]}
        answer["expected_s"] = guess_s * ranked[len(ranked) // 2]
        print(json.dumps(answer), flush=True)  # flush: nothing more comes until it has arrived
