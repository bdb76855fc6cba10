"""Group-level permutation statistics for M/EEG and intracranial data."""

import lazy_loader

from .utils import moved as _moved
from .utils.version import __version__ as __version__

# The public names are in __init__.pyi. They load on first use, so importing is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_moved.register_former_modules()
