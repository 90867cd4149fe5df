"""A predictor for `harness compare SERIES --exec mine='python3 experiments/examples/predictor.py'`."""
import statistics
import sys
from collections import deque

recent = deque(maxlen=5)
for line in sys.stdin:  # one value a line; $LOADLAB_HORIZON says how far ahead to forecast
    recent.append(float(line))
    # Answer every value with one forecast, and flush: the next value comes only after it.
    print(statistics.median(recent), flush=True)
