"""How fast measurement tables are read, beside pandas on the same file.

python tests/benchmarks/reading.py [ROWS]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from netsync.formats.measurements import read_measurements
from netsync.formats.output.files import write_table

NODES = 100_000
BLOCK = 100_000

# The header and the form of a row, from i, j, a value, a weight, and a time in s and ns.
TABLES = {
    "phases and weights": ("i,j,phase,weight", "{0},{1},{2!r},{3!r}"),
    "semicolons, decimal commas": ("i;j;phase;weight", "{0};{1};{2!r};{3!r}"),
    "offsets at Unix times in ns": ("i,j,offset,time", "{0},{1},{2!r},{4}.{5:09}"),
    "quoted names, ISO dates": ("i,j,offset,time", '"n{0}","n{1}",{2!r},{6}.{5:09}Z'),
}


def write_sample(path, header, form, rows):
    random = np.random.default_rng(1)
    with path.open("w") as file:
        print(header, file=file)
        for start in range(0, rows, BLOCK):
            size = min(BLOCK, rows - start)
            i = random.integers(NODES, size=size)
            j = (i + random.integers(1, NODES, size)) % NODES
            seconds = 1_700_000_000 + start + np.arange(size)
            columns = [i, j, random.uniform(-3, 3, size), random.uniform(1, 99, size), seconds]
            columns += [random.integers(10**9, size=size), seconds.astype("M8[s]").astype(str)]
            text = "\n".join(map(form.format, *(column.tolist() for column in columns)))
            print(text.replace(".", ",") if ";" in header else text, file=file)


def cpu_seconds(work, *arguments, **options):
    started = time.process_time()
    work(*arguments, **options)
    return time.process_time() - started


def report(name, rows, ours, theirs):
    print(
        f"| {name} | {rows:,} | {ours:.1f} s | {theirs:.1f} s | {ours / theirs:.1f} |", flush=True
    )


def main(rows):
    print("| table | rows | netsync | pandas | ratio |\n| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "measurements.csv"
        first = next(iter(TABLES))
        for name, size in [(first, rows // 5), *((name, rows) for name in TABLES)]:
            header, form = TABLES[name]
            write_sample(path, header, form, size)
            marks = {"sep": ";", "decimal": ","} if ";" in header else {}
            theirs = cpu_seconds(pd.read_csv, path, dtype={"i": str, "j": str}, **marks)
            report(name, size, cpu_seconds(read_measurements, path), theirs)

        size = rows // 5
        values = np.random.default_rng(1).normal(size=(2, size))
        table = {"node": [f"n{k}" for k in range(size)], "phase": values[0], "offset": values[1]}
        theirs = cpu_seconds(pd.DataFrame(table).to_csv, path, index=False)
        report("writing names and two floats", size, cpu_seconds(write_table, path, table), theirs)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5_000_000)
