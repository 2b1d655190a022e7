"""The yardstick: the orbit benchmark as a competent Firedrake user scripts it.

    plain_orbit.py DIMENSION CELLS STEPS

Semi-explicit, with MUMPS in 2D and GAMG in 3D, which are the faster choices for such a script.
"""

import sys

from plain import AMG, LU, elastic_solver, fd, linear_solver, march

dimension, n, steps = map(int, sys.argv[1:4])
alpha, storage, mobility, tau = 0.79, 8.7e-11, 7e-12, 10 / steps
options = LU if dimension == 2 else AMG
mesh = fd.UnitSquareMesh(n, n) if dimension == 2 else fd.UnitCubeMesh(n, n, n)
Q = fd.FunctionSpace(mesh, "P", 1)
p, p0, r, q = fd.Function(Q), fd.Function(Q), fd.TrialFunction(Q), fd.TestFunction(Q)
u, elastic = elastic_solver(mesh, 1.2e10, 6.0e9, alpha * p, options)
u0, t = u.copy(True), fd.Constant(0)

centre = [0.5 + 0.25 * fd.cos(0.2 * fd.pi * t), 0.5 + 0.25 * fd.sin(0.2 * fd.pi * t), 0.5]
offsets = [x - c for x, c in zip(fd.SpatialCoordinate(mesh), centre, strict=False)]
g = 1e-4 * fd.exp(-100 * sum(offset**2 for offset in offsets))
flow = linear_solver(
    (storage * r * q + tau * mobility * fd.inner(fd.grad(r), fd.grad(q))) * fd.dx,
    tau * g * q * fd.dx + (storage * p0 - alpha * fd.div(u - u0)) * q * fd.dx,
    p,
    fd.DirichletBC(Q, 0, "on_boundary"),
    options,
)


def step(k: int) -> None:
    t.assign(k * tau), u0.assign(u), p0.assign(p)
    elastic.solve(), flow.solve()


march(step, steps, elastic, flow, {"u": u, "p": p})
