"""Drawing of plain arrays with matplotlib, which is imported on first use.

Each function draws onto ``ax``, or onto a new figure that suits the shape of the domain, and
returns the axis with a ``show()`` method.
"""

from .fields import plot_cells, plot_field
from .lines import draw_mesh, plot_contours, plot_streamlines

__all__ = ["draw_mesh", "plot_cells", "plot_contours", "plot_field", "plot_streamlines"]
