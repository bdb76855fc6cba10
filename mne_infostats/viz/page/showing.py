"""Shows a finished figure: in a window, or once in a notebook."""

from functools import partial

import matplotlib.pyplot as plt
from matplotlib.figure import Figure


def present(fig: Figure, show: bool) -> Figure:
    """Show a figure if that is asked for and can be done, and return it."""
    backend = plt.get_backend().lower()
    if backend.endswith("inline"):
        # A notebook shows every open figure when a cell ends, and also the cell's last value.
        vars(fig)["_ipython_display_"] = partial(_display_and_close, fig)
    elif show and backend != "agg":
        plt.show()
    return fig


def _display_and_close(fig: Figure) -> None:
    from IPython.display import display

    del vars(fig)["_ipython_display_"]
    plt.close(fig)
    display(fig)
