"""A link's profile, drawn in characters."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from planner.radio.paths.view import Profile

_ROWS = 12


def profile_lines(profile: "Profile") -> list[str]:
    columns = list(zip(profile.ground_m, profile.cover_m, profile.ray_m, profile.fresnel_m, strict=True))
    low_m = min(min(ground_m, ray_m - fresnel_m) for ground_m, _, ray_m, fresnel_m in columns)
    high_m = max(max(cover_m, ray_m + fresnel_m) for _, cover_m, ray_m, fresnel_m in columns)
    row_m = (high_m - low_m) / (_ROWS - 1)

    def mark(level_m: float, ground_m: float, cover_m: float, ray_m: float, fresnel_m: float) -> str:
        if -row_m / 2 < level_m - ray_m <= row_m / 2:
            return "x" if ray_m < cover_m else "-"
        if level_m <= cover_m + 1e-9:
            return "#" if level_m <= ground_m + 1e-9 else "%"
        return "." if abs(level_m - ray_m) <= fresnel_m else " "

    levels_m = [low_m + row * row_m for row in reversed(range(_ROWS))]
    lines = [f"{m:z8.1f} m |{''.join(mark(m, *column) for column in columns)}".rstrip() for m in levels_m]
    key = "# ground, " + "% buildings or trees, " * (profile.cover_m != profile.ground_m)
    return [*lines, f"{'':12}{key}- the ray (x where blocked), . its first Fresnel zone", profile.verdict]
