"""Forecasts a sample of each series' values with Chronos-2, in batches, for `harness compare --import`.

    pip install chronos-forecasting pandas pyarrow
    python3 chronos_forecasts.py chronos.parquet a.txt b.txt
    harness compare a.txt b.txt -p auto --import chronos=chronos.parquet --confidence 0.8

Each file has one number a line. The model is downloaded from Hugging Face on first use.
"""

import argparse

import numpy
import pandas
from chronos import BaseChronosPipeline

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("out", help="the Parquet file to write")
parser.add_argument("series", nargs="+")
parser.add_argument("--model", default="amazon/chronos-2", help="a name on the hub, or a folder")
parser.add_argument("--samples", type=int, default=100, help="indices of each series, from 100 on")
parser.add_argument("--context", type=int, default=512, help="earlier values for each forecast")
parser.add_argument("--confidence", type=float, default=0.8)
options = parser.parse_args()

pipeline = BaseChronosPipeline.from_pretrained(options.model)
levels = [round(level, 6) for level in ((1 - options.confidence) / 2, 0.5, (1 + options.confidence) / 2)]
random, tables = numpy.random.default_rng(1), []
for path in options.series:
    values = numpy.loadtxt(path)
    # At random, since a fixed stride could keep step with a cycle.
    indices = numpy.sort(random.permutation(numpy.arange(100, len(values)))[: options.samples])
    pasts = [values[max(0, index - options.context) : index] for index in indices]
    # The model works in 32 bits. Each unit comes from the past, too.
    units = numpy.array([numpy.median(numpy.abs(past)) or 1.0 for past in pasts])
    quantiles, _ = pipeline.predict_quantiles(
        [past / unit for past, unit in zip(pasts, units)], prediction_length=1, quantile_levels=levels, batch_size=16
    )
    lower, forecast, upper = numpy.sort([each.numpy().ravel() for each in quantiles]).T * units
    columns = dict(index=indices, actual=values[indices], forecast=forecast, lower=lower, upper=upper)
    tables.append(pandas.DataFrame(dict(series=path, confidence=options.confidence, **columns)))
pandas.concat(tables).to_parquet(options.out, index=False)
