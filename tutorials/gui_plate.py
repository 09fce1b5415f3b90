"""A steel plate is struck, and rings in the netgen GUI.

Start it with `netgen gui_plate.py` or `python gui_plate.py`. Drag to turn the plate. After the
run, Previous and Next step through its modes, and Play swings the one on show.
"""

import ngbiharm as nb

plate = nb.Plate.from_material(
    nb.rectangle((18, 12), x=(0, 0.6), y=(0, 0.4)),
    young=210e9,
    poisson=0.3,
    density=7850,
    thickness=0.002,
    edges="simply_supported",
)
hammer = nb.PointLoad(0.2, 0.15, "50 * exp(-((t - 0.002) / 0.0005)**2)")
space = nb.C0IP(order=3)

nb.solve(
    nb.Problem(plate, load=hammer),
    space,
    nb.Newmark(),
    t_end=0.04,
    steps=2000,
    observe={"view": nb.LiveView(duration=10)},
)

modes = nb.modes(plate, space, 8)
print(modes)
nb.draw(modes)
nb.keep_open()
