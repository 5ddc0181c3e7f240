"""The commands. Run each as `python -m runners.NAME`."""

import atexit
import gc

# A command is short-lived. Collecting garbage while libraries load, and again on the way out,
# would take longer than most solves.
gc.set_threshold(50_000)
atexit.register(gc.freeze)
