"""Connectivity in the containers of mne-connectivity, and its statistics."""

import lazy_loader

# The public names are in __init__.pyi. They load on first use, so importing is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
