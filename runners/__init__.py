"""The commands. Run each as `python -m runners.NAME`."""

import atexit
import gc
import os

# A command is short-lived. Collecting garbage while libraries load, and again on the way out,
# would take longer than most solves.
gc.set_threshold(400_000)
atexit.register(gc.freeze)
# The matrices are tiny. BLAS threads would only slow the start.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# With an allocator of its own, Arrow could not reuse the memory that NumPy frees.
os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
# Pydantic would read the metadata of every installed package, to find plugins that we do not use.
os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
