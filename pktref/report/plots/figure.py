"""The figure that every plot returns. Importing this loads matplotlib."""

import io

from matplotlib.figure import Figure


class Picture(Figure):
    """A notebook shows it with no magic, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(data := io.BytesIO(), format="png")
        return data.getvalue()
