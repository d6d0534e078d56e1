"""Benchmarks. Run one from the project's root: ``python -m benchmarks.NAME``."""

import os

# Every figure is for one core. This must precede the first import of NumPy.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"
