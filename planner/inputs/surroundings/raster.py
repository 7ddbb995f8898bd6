"""A window of an elevation model. It stays on its own grid, because resampling would round off the crests."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pyproj

Heights = NDArray[np.float32]
_Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Raster:
    """`heights_m` is NaN in voids. `to_map` leads from the site's plane to the raster's coordinates, and
    the 2 × 3 matrix `to_cell` from those to column and row, which are whole in the middle of a cell."""

    heights_m: Heights
    to_map: "pyproj.Transformer | None"
    to_cell: _Floats

    def cells(self, positions_m: _Floats) -> _Floats:
        """Column and row; NaN off the raster. Its outer half cell is level."""
        cells, last = self._unclipped(positions_m), np.array(self.heights_m.shape[::-1]) - 1
        on = ((cells >= -0.5) & (cells <= last + 0.5)).all(axis=1, keepdims=True)
        return np.where(on, cells.clip(0, last), np.nan)

    def positions_m(self, cells: _Floats) -> _Floats:
        x, y = np.linalg.solve(self.to_cell[:, :2], (cells - self.to_cell[:, 2]).T).tolist()
        return np.column_stack(self.to_map.transform(x, y, direction="INVERSE") if self.to_map else (x, y))

    def at_cells_m(self, cells: _Floats) -> _Floats:
        """Interpolated between the four cells around each."""
        (column, row), (x, y), grid_m = (
            self._corners(cells),
            (cells - self._corners(cells).T).T,
            self.heights_m,
        )
        above_m = grid_m[row, column] * (1 - x) + grid_m[row, column + 1] * x
        below_m = grid_m[row + 1, column] * (1 - x) + grid_m[row + 1, column + 1] * x
        return np.asarray(above_m * (1 - y) + below_m * y)

    def ground_m(self, positions_m: _Floats) -> _Floats:
        return self.at_cells_m(self.cells(positions_m))

    @property
    def cell_m(self) -> tuple[float, float]:
        """The width and the height of the middle cell."""
        middle = np.array(self.heights_m.shape[::-1]) / 2
        here_m, east_m, south_m = self.positions_m(middle + np.array([(0, 0), (1, 0), (0, 1)]))
        return math.dist(here_m, east_m), math.dist(here_m, south_m)

    def slope_deg(self, positions_m: _Floats) -> _Floats:
        """The steepest of the four cells around each position."""
        cells, grid_m, (width_m, height_m) = self.cells(positions_m), self.heights_m, self.cell_m
        column, row = self._corners(cells)[:, None] + np.array([(0, 1, 0, 1), (0, 0, 1, 1)])[:, :, None]
        west, east = np.maximum(column - 1, 0), np.minimum(column + 1, grid_m.shape[1] - 1)
        north, south = np.maximum(row - 1, 0), np.minimum(row + 1, grid_m.shape[0] - 1)
        rise = np.hypot(
            (grid_m[row, east] - grid_m[row, west]) / ((east - west) * width_m),
            (grid_m[south, column] - grid_m[north, column]) / ((south - north) * height_m),
        )
        return np.where(np.isnan(cells[:, 0]), np.nan, np.degrees(np.arctan(rise.max(axis=0))))

    def _corners(self, cells: _Floats) -> NDArray[np.intp]:
        last = np.array(self.heights_m.shape[::-1]) - 2
        return np.asarray(np.minimum(np.nan_to_num(cells), last), np.intp).T

    def _unclipped(self, positions_m: _Floats) -> _Floats:
        x, y = positions_m[:, 0], positions_m[:, 1]
        if self.to_map is not None:  # pyproj takes an array of one for a number
            x, y = map(np.asarray, self.to_map.transform(*((x, y) if len(x) > 1 else (list(x), list(y)))))
        return np.column_stack([a * x + b * y + c for a, b, c in self.to_cell])
