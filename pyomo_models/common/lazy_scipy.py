"""SciPy, whose subpackages are then loaded only as they are used, as in `scipy.special.ndtr`.

Pyomo watches for the import of SciPy, and answers it by importing `scipy.stats` and much else,
which takes about a second. So SciPy is imported here without that watch. Pyomo still loads those
subpackages if it comes to need them.
"""

import sys

__all__ = ["scipy"]

_finders = sys.meta_path
sys.meta_path = [own for own in _finders if not type(own).__module__.startswith("pyomo.")]
try:
    import scipy
finally:
    sys.meta_path = _finders
