"""Two bar charts side by side, as SVG that reads on a light page and on a dark one."""

from html import escape

TITLES = ["Speed in MB/s (more is better)", "Peak memory in MB (less is better)"]
LABELS, PANEL, LONGEST_BAR, ROW, TOP = 90, 330, 260, 26, 34
OURS, THEIRS, TEXT = "#2f7fd1", "#9aa3ad", "#768390"


def draw(figures: dict[str, tuple[float, float]], ours: set[str]) -> str:
    """`figures` has each tool's speed and memory."""
    width, height = LABELS + 2 * PANEL, TOP + ROW * len(figures) + 4
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
        f' font-family="sans-serif" font-size="14" fill="{TEXT}">'
    ]
    for panel, title in enumerate(TITLES):
        left, most = LABELS + panel * PANEL, max(values[panel] for values in figures.values())
        lines.append(f'<text x="{left}" y="18" font-weight="bold">{title}</text>')
        for row, (name, values) in enumerate(figures.items()):
            top, length = TOP + row * ROW, max(1, round(values[panel] / most * LONGEST_BAR))
            if panel == 0:
                lines.append(f'<text x="{LABELS - 8}" y="{top + 14}" text-anchor="end">{escape(name)}</text>')
            color = OURS if name in ours else THEIRS
            lines.append(f'<rect x="{left}" y="{top}" width="{length}" height="18" fill="{color}"/>')
            lines.append(f'<text x="{left + length + 6}" y="{top + 14}">{values[panel]:,.0f}</text>')
    return "\n".join([*lines, "</svg>\n"])
