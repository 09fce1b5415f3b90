"""A first problem: the paper's Example 1 with Morley's element, on four meshes."""

from matplotlib.figure import Figure

import ngbiharm as nb

plate = nb.Plate(nb.rectangle(4))
problem = nb.Problem.manufactured(plate, "exp(-t) * (x*(x-1)*y*(y-1))^2")
table = nb.convergence(problem, nb.Morley(), nb.Newmark(), t_end=1, dt="h", levels=4)
print(table)

finest = problem.with_mesh(nb.rectangle(32))
result = nb.solve(finest, nb.Morley(), nb.Newmark(), t_end=1, steps=32)
figure = Figure(figsize=(11, 4.2), layout="constrained")
nb.plot(result, "surface", ax=figure.add_subplot(1, 2, 1, projection="3d"), title="u at t = 1")
table.plot(ax=figure.add_subplot(1, 2, 2), title="Largest error over all steps")
figure.savefig("demo.png", dpi=130)
print("The picture is in demo.png")
