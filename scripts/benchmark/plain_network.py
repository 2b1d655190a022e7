"""The yardstick for the paper's section 5.2: mixed RT0-P0, semi-explicit, with factors reused.

plain_network.py MESH.msh STEPS
"""

import sys

from plain import LU, elastic_solver, fd, linear_solver, march

mesh, steps = fd.Mesh(sys.argv[1]), int(sys.argv[2])
alpha, storage, tau = 0.99, 4.5e-2, 10 / steps
mobilities = 3.75e-4, 3.75e-4, 1.57e-5, 3.75e-5
exchange = {(0, 1): 1.5e-19, (1, 3): 1.5e-19, (1, 2): 2e-19, (2, 3): 1e-13}

# The networks are the rows of one flux and the components of one pressure.
Z, Q = fd.VectorFunctionSpace(mesh, "RT", 1, dim=4), fd.VectorFunctionSpace(mesh, "DG", 0, dim=4)
both = fd.Function(Z * Q)
p, p0 = both.subfunctions[1], fd.Function(Q)
x, y = fd.SpatialCoordinate(mesh)
peak = fd.max_value(650, 13300 - 3238400 * ((x - 0.75) ** 2 + (y - 0.75) ** 2))
means = fd.inner(fd.as_vector([peak, 650, 1000, 650]), fd.TestFunction(Q)) / fd.CellVolume(mesh)
p.dat.data[:] = fd.assemble(means * fd.dx(degree=6)).dat.data_ro

u, elastic = elastic_solver(mesh, 7786.42, 3337.037, alpha * sum(p), LU)
elastic.solve()
u0 = u.copy(True)
(w, r), (z, q) = fd.TrialFunctions(Z * Q), fd.TestFunctions(Z * Q)
darcy = sum(fd.inner(w[i, :], z[i, :]) / k for i, k in enumerate(mobilities))
swap = sum(beta * (r[i] - r[j]) * (q[i] - q[j]) for (i, j), beta in exchange.items())
flow = linear_solver(
    (darcy - fd.inner(r, fd.div(z)) + fd.inner(storage * r + tau * fd.div(w), q) + tau * swap)
    * fd.dx,
    (storage * fd.inner(p0, q) - alpha * fd.div(u - u0) * sum(q)) * fd.dx,
    both,
    fd.DirichletBC((Z * Q).sub(0), 0, "on_boundary"),
    LU | {"mat_type": "aij", "mat_mumps_icntl_14": 100},
)


def step(k: int) -> None:
    u0.assign(u), p0.assign(p)
    elastic.solve(), flow.solve()


march(step, steps, elastic, flow, {"u": u} | {f"p_{i + 1}": p[i] for i in range(4)})
