"""Fit ever larger Parquet files of simulated claims, each in a process of its own.

python benchmarks/scaling.py [--claims 1000000 10000000 100000000] [--study] [--ledger]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet
from common import WINDOW, machine, simulated

CHUNK = 1_000_000
FIT = f"""
import sys, time
from survlaws import SpellBuilder, reduce_claims
from survlaws.estimators import KaplanMeierLaw, WhittakerHendersonSmoother
start = time.perf_counter()
spells = reduce_claims(sys.argv[1], SpellBuilder({WINDOW}, max_days=1096))
WhittakerHendersonSmoother(KaplanMeierLaw()).fit(spells)
seconds = time.perf_counter() - start
print(f"{{spells['rows'].sum():,}} rows, {{len(spells):,}} distinct spells, fit {{seconds:.1f}} s")
"""


def write(path, count):
    dates = [(name, pa.date32()) for name in ("birth", "onset", "entry", "exit")]
    schema = pa.schema([*dates, ("outcome", pa.string())])
    with pyarrow.parquet.ParquetWriter(path, schema) as writer:
        for first in range(0, count, CHUNK):
            chunk = simulated(min(CHUNK, count - first), seed=first)[schema.names]
            writer.write_table(pa.Table.from_pandas(chunk, preserve_index=False).cast(schema))


def write_ledger(path, count):
    """A payment line for each 30 days of a claim, in order of date, not of claim."""
    writer, written = None, 0
    while written < count:
        claims = simulated(CHUNK // 4, seed=written)
        end = claims["exit"].fillna(pd.Timestamp(WINDOW[1]))
        claims = claims.assign(exit=end, id=written + claims.index)
        lines = claims.loc[claims.index.repeat((end - claims["onset"]).dt.days // 30 + 1)]
        entry = lines["onset"] + pd.to_timedelta(30 * lines.groupby(level=0).cumcount(), "D")
        lines = lines[["id", "birth", "onset", "outcome"]].assign(
            entry=entry, exit=(entry + pd.Timedelta(29, "D")).clip(upper=lines["exit"]), paid=1500.0
        )
        table = pa.Table.from_pandas(
            lines[: count - written].sort_values("entry"), preserve_index=False
        )
        writer = writer or pyarrow.parquet.ParquetWriter(path, table.schema)
        writer.write_table(table, row_group_size=100_000)
        written += len(table)
    writer.close()


def watch(command):
    """A command's output, its seconds and its peak resident memory in MB."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        while process.poll() is None:
            try:
                peak = max(peak, process.memory_info().rss)
            except psutil.NoSuchProcess:
                break
            time.sleep(0.02)
        output = process.stdout.read().strip()
        if process.wait():
            sys.exit(output)
    return output, time.perf_counter() - start, peak / 1e6


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--claims", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument(
        "--study", action="store_true", help="also run the whole study on each file"
    )
    parser.add_argument("--ledger", action="store_true", help="count payment lines, not claims")
    options = parser.parse_args()
    print(machine())
    for count in options.claims:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "claims.parquet")
            (write_ledger if options.ledger else write)(path, count)
            output, _, peak = watch([sys.executable, "-c", FIT, path])
            print(f"{output}, peak {peak:,.0f} MB", flush=True)
            if options.study:
                window = ["--from", WINDOW[0], "--to", WINDOW[1]]
                _, seconds, peak = watch(
                    [
                        sys.executable,
                        "-m",
                        "survlaws",
                        "study",
                        path,
                        *window,
                        "--out",
                        Path(folder, "out"),
                    ]
                )
                print(f"  survlaws study: {seconds:.1f} s, peak {peak:,.0f} MB", flush=True)
