"""Draws the manual's sketches beside this file: python docs/figures/draw.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Circle, Polygon, Rectangle

from wythe.charts.elevations import CRACKS, draw_crack
from wythe.problems.masonry import head_joint

MASONRY, EDGE, LOAD, ACCENT = "#e6e0d6", "#444444", "#b03a2e", "#1f5f9e"


def panels(titles, size, **options):
    figure, axes = plt.subplots(1, len(titles), figsize=size, layout="constrained", **options)
    for ax, title in zip(np.ravel(axes), titles, strict=True):
        ax.set(aspect="equal", title=title)
        ax.axis("off")
    return figure, axes


def block(ax, x, y, width, height, colour=MASONRY, **style):
    ax.add_patch(Rectangle((x, y), width, height, fc=colour, ec=EDGE, lw=0.8, **style))


def arrow(ax, tail, tip, colour=LOAD, style="-|>", width=1.5):
    look = {"arrowstyle": style, "color": colour, "lw": width, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", tip, tail, arrowprops=look)


def label(ax, x, y, text, colour=EDGE, **style):
    ax.text(x, y, text, color=colour, **{"ha": "center", "va": "center"} | style)


def dimension(ax, start, end, text, offset, **style):
    arrow(ax, start, end, EDGE, "<->", 0.7)
    label(ax, *(np.add(start, end) / 2 + offset), text, **style)


def thin(ax, xs, ys, style="-"):
    ax.plot(xs, ys, style, color=EDGE, lw=0.6)


def elevation(ax):
    """A wall 10 high and 1 thick, with its compressed face on the left."""
    block(ax, -0.5, 0, 1, 10)
    thin(ax, [0, 0], [0, 11.8], "-.")
    z = np.linspace(0, 10, 50)
    ax.plot(1.5 * np.sin(np.pi * z / 10), z, "--", color=ACCENT, lw=1.2)
    arrow(ax, (0, 5), (1.5, 5), ACCENT, width=1)
    label(ax, 1.7, 5, "displace-\nment", ACCENT, ha="left")
    ax.add_patch(Polygon([(0, 0), (-0.4, -0.7), (0.4, -0.7)], fc="white", ec=EDGE))
    block(ax, -0.6, -1, 1.2, 0.3, "white", hatch="/////")
    label(ax, 0.9, -0.6, "base", ha="left")
    ax.add_patch(Circle((0.78, 10), 0.28, fc="white", ec=EDGE))
    block(ax, 1.06, 9.4, 0.3, 1.2, "white", hatch="/////")
    label(ax, 1.6, 10, "roller", ha="left")
    ax.plot([-1.2, 0], [10, 10], color=EDGE, lw=2.5)
    arrow(ax, (-1.2, 12), (-1.2, 10))
    dimension(ax, (-1.2, 11), (0, 11), "eccentricity", (0.8, 0.3), ha="left")
    dimension(ax, (-2.7, 0), (-2.7, 10), "height", (-0.4, 0), rotation=90)
    ax.set(xlim=(-3.6, 4.4), ylim=(-2.6, 13))


def section(ax):
    block(ax, 0, 0, 3, 8)
    for y in (0, 5.2):
        block(ax, 0.6, y + 0.3, 1.8, 2.2, "white")
    ax.add_patch(Circle((1.7, 4), 0.18, color="black"))
    thin(ax, [1.7, 3.3], [4, 4.8])
    label(ax, 3.4, 4.9, "steel_area", ha="left")
    dimension(ax, (0, 3.4), (1.7, 3.4), "depth", (0.1, -0.35))
    dimension(ax, (0, -0.5), (3, -0.5), "thickness", (0, -0.5))
    dimension(ax, (-1.3, 0), (-1.3, 8), "width", (-0.4, 0), rotation=90)
    thin(ax, [2.7, 3.3], [7, 7.5])
    label(ax, 3.4, 7.6, "face_shell", ha="left")
    thin(ax, [2, 3.3], [1.4, 1.4])
    label(ax, 3.4, 1.4, "cell with\nno grout", ha="left")
    ax.plot([0, 0], [0, 8], color=LOAD, lw=2.5)
    label(ax, -0.5, 4, "compressed face", LOAD, rotation=90)
    ax.set(xlim=(-2.2, 5.8), ylim=(-3.8, 11.8))


def wall():
    titles = ["fibre.eccentric", "fibre.lateral", "Section, from above"]
    figure, (eccentric, lateral, plan) = panels(titles, (7.5, 4.8))
    elevation(eccentric)
    label(eccentric, -1.2, 12.5, "load, raised", LOAD)
    eccentric.plot([-1.2, 0], [0, 0], color=EDGE, lw=2.5)
    arrow(eccentric, (-1.2, -1.7), (-1.2, 0))
    label(eccentric, 0.2, -2.2, 'eccentric too if ends="both"', LOAD)
    elevation(lateral)
    label(lateral, -0.8, 12.5, "axial_load, held", LOAD)
    for z in np.linspace(0.3, 9.5, 10):
        arrow(lateral, (-1.5, z), (-0.5, z), width=1)
    label(lateral, -1.95, 5, "pressure, raised", LOAD, rotation=90)
    section(plan)
    return figure


def strut():
    length, height, slab, e, slope = 2700, 2200, 200, 250, 0.2
    found = head_joint.strut(
        vertical=1, lateral=slope, length=length, height=height, thickness=150, slab=slab,
        eccentricity=e,
    )  # fmt: skip
    figure, ax = panels([""], (5, 4.6))
    top, head, foot = height + slab, e + slab * slope, e + (height + slab) * slope
    half, end = float(found.length) / 2, length / 2
    block(ax, -end, 0, length, height)
    block(ax, -end - 100, height, length + 200, slab, "#c8c8c8")
    block(ax, -end - 100, -90, length + 200, 90, "white", hatch="/////")
    corners = [(foot - half, 0), (foot + half, 0), (head + half, height), (head - half, height)]
    ax.add_patch(Polygon(corners, fc=ACCENT, alpha=0.25))
    ax.plot([e, foot], [top, 0], "--", color=ACCENT, lw=1)
    thin(ax, [0, 0], [0, top + 450], "-.")
    thin(ax, [e, e], [top, 1000])
    turn = np.linspace(0, np.arctan(slope), 10)
    thin(ax, e + 1250 * np.sin(turn), top - 1250 * np.cos(turn))
    label(ax, e + 135, 1050, r"$\alpha$")
    label(ax, 950, 650, r"$\sigma_2$", ACCENT)
    arrow(ax, (e, top + 650), (e, top))
    label(ax, e + 60, top + 560, "$N$, vertical", LOAD, ha="left")
    arrow(ax, (-600, top + 40), (e, top + 40))
    label(ax, -650, top + 110, "$V$, lateral", LOAD, ha="right")
    dimension(ax, (0, top + 300), (e, top + 300), "$e$", (0, 90))
    dimension(ax, (foot - half, -220), (foot + half, -220), "$l_s$", (0, -100))
    dimension(ax, (-end, -480), (end, -480), "$l$, length", (0, -110))
    dimension(ax, (-end - 250, 0), (-end - 250, height), "$h$, height", (-110, 0), rotation=90)
    label(ax, -end + 200, height + slab / 2, "$s$, slab")
    for tip, name in (((-1100, 750), "$x$"), ((-650, 300), "$y$")):
        arrow(ax, (-1100, 300), tip, EDGE, width=0.8)
        label(ax, tip[0] + 80, tip[1] + 60, name)
    ax.set(xlim=(-1850, 1600), ylim=(-700, top + 700))
    return figure


def cracks():
    figure, axes = panels(list(CRACKS), (7.5, 2.2))
    for ax, places in zip(axes, CRACKS.values(), strict=True):
        draw_crack(places, 86 / 240, ax)
    return figure


def strip(ax, height, is_cantilever=False):
    """A wall in section, with its supports. The top support is at `height`."""
    block(ax, -0.3, 0, 0.6, height)
    ground = 0 if is_cantilever else -0.5
    block(ax, -0.8, ground - 0.3, 1.6, 0.3, "white", hatch="/////")
    if not is_cantilever:
        ax.add_patch(Polygon([(0, 0), (-0.3, ground), (0.3, ground)], fc="white", ec=EDGE))
        ax.add_patch(Circle((0.52, height), 0.22, fc="white", ec=EDGE))
        block(ax, 0.74, height - 0.4, 0.25, 0.8, "white", hatch="/////")
    dimension(ax, (1.7, 0), (1.7, height), "height", (0.4, 0), rotation=90)
    ax.set(xlim=(-3.6, 3.2), ylim=(-1.7, 10.2))


def wind(ax, height):
    for z in np.linspace(0.3, height - 0.2, round(height * 1.3)):
        arrow(ax, (-1.3, z), (-0.3, z), width=1)
    label(ax, -1.75, height / 2, "wind", LOAD, rotation=90)


def one_way_walls():
    titles = ["Cantilever", "Wall with a parapet", "Basement wall"]
    figure, (cantilever, roofed, basement) = panels(titles, (7.5, 4))
    strip(cantilever, 6, is_cantilever=True)
    wind(cantilever, 6)
    strip(roofed, 7)
    block(roofed, -0.3, 7, 0.6, 2)
    dimension(roofed, (1.7, 7), (1.7, 9), "parapet", (0.4, 0), rotation=90)
    wind(roofed, 9)
    strip(basement, 7)
    basement.add_patch(Polygon([(-0.3, 6), (-0.3, 0), (-2.3, 0)], fc=LOAD, alpha=0.2))
    for z in np.linspace(0.3, 4.3, 6):
        arrow(basement, (-0.3 - (6 - z) / 3, z), (-0.3, z), width=1)
    thin(basement, [-3, -0.3], [6, 6])
    dimension(basement, (-2.7, 0), (-2.7, 6), "soil height", (-0.4, 0), rotation=90)
    basement.plot([0.15, 0.15], [0, 7], color=ACCENT, lw=1.5)
    label(basement, 0.7, 3.3, 'bars_near="inside"', ACCENT, rotation=90)
    arrow(basement, (0, 8.6), (0, 7))
    label(basement, 0, 9, "dead, live, snow", LOAD)
    label(basement, -2, -1.3, "outside")
    label(basement, 2, -1.3, "inside")
    return figure


def panel():
    figure, ax = panels([""], (6, 3.6))
    block(ax, 0, 0, 8, 6)
    block(ax, 8, 0, 0.35, 6, "white", hatch="xxxxx")
    block(ax, -0.25, 0, 0.25, 6, "white", hatch="/////")
    block(ax, 0, -0.25, 8, 0.25, "white", hatch="/////")
    for xs, ys in (([0, 3.3, 8], [0, 3.6, 0]), ([3.3, 3.3], [3.6, 6]), ([7.9, 7.9], [0, 6])):
        ax.plot(xs, ys, "--", color=ACCENT, lw=1.4)
    label(ax, 3.5, 4.8, "yield lines", ACCENT, ha="left")
    label(ax, 4, 6.35, 'top: "free"')
    label(ax, 4, -0.65, 'base: "simple"')
    label(ax, -0.65, 3, 'left: "simple"', rotation=90)
    label(ax, 8.75, 3, 'right: "fixed"', rotation=90)
    dimension(ax, (0, -1.2), (8, -1.2), "length", (0, -0.35))
    dimension(ax, (-1.3, 0), (-1.3, 6), "height", (-0.35, 0), rotation=90)
    for y, name, crack in ((3.9, "fxk1", ([0, 2], [1, 1])), (0.6, "fxk2", ([1, 1], [0, 1.5]))):
        for course in range(3):
            for x in (0, 1) if course != 1 else (0, 0.5, 1.5):
                block(ax, 10 + x, y + course / 2, 2 - x, 0.5)
        ax.plot(np.add(crack[0], 10), np.add(crack[1], y), color=LOAD, lw=2)
        label(ax, 11, y - 0.4, f"crack for {name}", LOAD)
    ax.set(xlim=(-2, 12.6), ylim=(-1.9, 6.7))
    return figure


def shear_wall():
    titles = ["Loads", "Flexure", "Diagonal shear", "Sliding"]
    figure, axes = panels(titles, (7.5, 2.6))
    for ax, shift in zip(axes, (0, 0, 0, 0.5), strict=True):
        block(ax, shift, 0, 5, 5)
        block(ax, -0.4, -0.35, 6.2, 0.35, "white", hatch="/////")
        arrow(ax, (shift - 1.5, 4.9), (shift, 4.9))
        arrow(ax, (shift + 2.5, 6.3), (shift + 2.5, 5))
        ax.set(xlim=(-1.8, 6.8), ylim=(-1.7, 7.2))
    loaded, bent, sheared, slid = axes
    label(loaded, 2.5, 6.7, "dead, live, snow", LOAD)
    label(loaded, -0.9, 5.45, "wind", LOAD)
    dimension(loaded, (0, -0.8), (5, -0.8), "length", (0, -0.5))
    dimension(loaded, (5.7, 0), (5.7, 5), "height", (0.5, 0), rotation=90)
    crack = {"color": ACCENT, "lw": 1.8}
    for y, reach in ((0.15, 3), (0.8, 2), (1.45, 1.1)):
        bent.plot([0, reach], [y, y], **crack)
    bent.add_patch(Polygon([(4, 0), (5, 0), (5, 1.2)], fc=ACCENT, alpha=0.5))
    steps = np.repeat(np.linspace(0.3, 4.7, 8), 2)
    sheared.plot(steps[1:], 5 - steps[:-1], **crack)
    slid.plot([0.5, 5.5], [0.05, 0.05], **crack)
    thin(slid, [0.5, 0, 0], [5, 5, 0], "--")
    return figure


def solver():
    steps = {
        "Template": "{{E}} {{length}}",
        "Input file": "203512.7 3981.2",
        "Solver's output": "critical load = 1013802",
        "Result": "capacity: 1013802",
    }
    actions = ["fill in\nthe inputs", "run the\ncommand", "match the\npattern"]
    figure, ax = panels([""], (8.6, 1.1))
    left = 0
    for (title, text), action in zip(steps.items(), [*actions, None], strict=True):
        width = len(text) + 2
        block(ax, left, 0, width, 5)
        label(ax, left + width / 2, 7, title, weight="bold")
        label(ax, left + width / 2, 2.5, text, family="monospace", size=7.5)
        left += width + 12
        if action:
            arrow(ax, (left - 11.5, 2.5), (left - 0.5, 2.5), ACCENT, width=1)
            label(ax, left - 6, 6, action, ACCENT, size=8)
    ax.set(xlim=(-1, left - 11), ylim=(-1, 10))
    return figure


if __name__ == "__main__":
    plt.rcParams |= {"font.size": 9, "axes.titlesize": 10, "svg.hashsalt": "wythe"}
    for draw in (wall, strut, cracks, solver, one_way_walls, panel, shear_wall):
        path = Path(__file__).with_name(f"{draw.__name__}.svg")
        draw().savefig(path, bbox_inches="tight", metadata={"Date": None})
