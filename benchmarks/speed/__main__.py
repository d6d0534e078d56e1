"""Print every speed and memory figure, or those of the named parts."""

import argparse
import importlib
import pkgutil

from .. import speed
from .._measure import print_figures

PARTS = [part.name for part in pkgutil.iter_modules(speed.__path__) if part.name[0] != "_"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    for name in parser.parse_args().parts or PARTS:
        part = importlib.import_module(f"{speed.__name__}.{name}")
        print(f"\n### {(part.__doc__ or name).splitlines()[0].rstrip('.')}\n")
        print_figures(part.figures())
