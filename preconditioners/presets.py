"""The option sets behind the presets, which users override key by key, and the choice of one."""

import math
from dataclasses import replace

from petsc4py import PETSc

from poroelastic.errors import InputError
from poroelastic.preconditioners.costs import Workload
from poroelastic.preconditioners.options import Options, OptionSet, prefixed

#: For what is solved once and stays in every later state. Rounding lets CG reach little more.
TIGHT = 1e-12
#: Of a coupled solve. Its error is lost fluid, which may add up over a thousand steps.
COUPLED = 1e-7
#: Of an elliptic solve. The next step corrects its error, so a fifth of the promised 1e-4 will do.
_LOOSE = 2e-5
#: Of CG with the factor of a nearby matrix: as good as a factorisation, in a few iterations.
WITH_AN_OLD_FACTOR = 1e-10
#: Unknowns in a patch, whose factor takes about a second and 300 MB in 3D; and the least that pays.
PATCH, _SMALLEST_PATCH = 40_000, 2000
#: Patches have no coarse grid, so their iterations grow with their number.
_PATIENCE = 20_000
#: PETSc's estimate of an eigenvalue takes so many steps. They were seen to cover so many decades of
#: the diagonal, and each further decade to need two more.
_STEPS, _DECADES = 10, 4

# The natural norm estimates the error in energy, whatever the units and the contrasts are.
# Tolerances are relative to a step's change of the solution. PETSc's default absolute
# tolerance, 1e-50, would depend on the units.
CONJUGATE_GRADIENTS: OptionSet = {
    "ksp_type": "cg",
    "ksp_norm_type": "natural",
    "ksp_atol": 0.0,
    "ksp_max_it": 1000,
}

# PETSc's own factorisations take any pivot below 2e-14 for zero, whatever the units.
_ANY_PIVOT: OptionSet = {"pc_factor_zeropivot": "0"}

# For a user who picks hypre. Its own defaults suit 2D, and make very dense coarse grids in 3D.
_BOOMERAMG = prefixed(
    "pc_hypre_boomeramg_",
    {"strong_threshold": 0.5, "coarsen_type": "HMIS", "interp_type": "ext+i", "p_max": 4},
)

_AMG = {"pc_type": "gamg", "pc_gamg_coarse_eq_limit": 500, **prefixed("mg_coarse_sub_", _ANY_PIVOT)}
# The threshold drops zeros. At 0, rounding could keep an edge one way only, which GAMG refuses.
ELASTIC_AMG: OptionSet = {**_AMG, **_BOOMERAMG, "pc_gamg_threshold": 1e-12}
FLOW_AMG: OptionSet = {**_AMG, **_BOOMERAMG, "pc_use_amat": False}

# A parabolic error is lost fluid, and stays.
PARABOLIC: OptionSet = {**CONJUGATE_GRADIENTS, **FLOW_AMG, "ksp_rtol": 1e-7}

# Among thin cells, where the smoother solves along lines.
LINE_SMOOTHER: OptionSet = {"mg_levels_ksp_type": "chebyshev", "mg_levels_ksp_max_it": 2}
# Smooths the quadratic displacement; GAMG then works on its linear part.
SMOOTHER: OptionSet = {**LINE_SMOOTHER, "mg_levels_pc_type": "jacobi"}
# Three products with A an iteration instead of five, for a quarter more iterations.
LIGHT_SMOOTHER: OptionSet = {**SMOOTHER, "mg_levels_ksp_max_it": 1}

# Below lines, an aquifer's coarse nodes must not share an aggregate with an aquitard's.
FLOW_BELOW_LINES: OptionSet = {"pc_gamg_threshold": 0.01}

# Preconditioned from the left, its default, the residual estimates the scaled unknowns' error.
GMRES: OptionSet = {
    "ksp_type": "gmres",
    "ksp_gmres_restart": 100,
    # Its basis would otherwise lose its orthogonality in long solves, and break down.
    "ksp_orthogonalization_cgs_refinement_type": "refine_ifneeded",
    "ksp_rtol": COUPLED,
    "ksp_atol": 0.0,
    "ksp_max_it": 1000,
}

FIELDSPLIT: OptionSet = {
    **GMRES,
    **prefixed("fieldsplit_u_", ELASTIC_AMG),
    **prefixed("fieldsplit_p_", FLOW_AMG),
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "lower",
    "fieldsplit_u_ksp_type": "preonly",
    "fieldsplit_p_ksp_type": "preonly",
}

# Storage matrices are mass matrices, for which the diagonal blocks are preconditioner enough.
STORAGE: OptionSet = {**CONJUGATE_GRADIENTS, "pc_type": "pbjacobi", "ksp_rtol": 1e-10}

# For the total pressure. Incomplete factors of a mass matrix are as good as exact.
MASS: OptionSet = {"pc_type": "bjacobi", "sub_pc_type": "icc", **prefixed("sub_", _ANY_PIVOT)}

_DIRECT: OptionSet = {"ksp_type": "preonly", **_ANY_PIVOT}
# For a definite matrix in blocks, on one rank.
BLOCK_LU: OptionSet = {**_DIRECT, "pc_type": "lu", "pc_factor_mat_ordering_type": "nd"}

FACTORISATIONS = ("cholesky", "lu")
_FOR_SYMMETRIC = ("cg", "pipecg", "groppcg", "cr", "pipecr", "minres", "symmlq")
_FLEXIBLE = {"cg": "fcg", "gmres": "fgmres"}
_OUR_GRIDS = ("quadratic_", "lines_", "patches_")
_FOR_MULTIGRID = ("pc_gamg", "pc_mg", "mg_", "pc_hypre", "pc_fieldsplit", "field", *_OUR_GRIDS)


def method(options: Options, name: str, workload: Workload) -> str:
    """The option set to start from for the solver `name`: "amg", "schwarz", "cholesky" or "lu".

    A user who names a preconditioner gets the Krylov method that suits it, whatever the preset.
    """
    if name in options.fallbacks:
        return options.fallbacks[name]
    chosen = options.users(f"{name}_")
    if "pc_type" in chosen:
        return str(chosen["pc_type"]) if chosen["pc_type"] in FACTORISATIONS else "amg"
    if options.preset != "auto":
        return "amg" if options.preset == "amg" else "cholesky"
    if any(key.startswith(("pc_factor", "mat_mumps", "mat_cholmod")) for key in chosen):
        return "cholesky"
    if any(key.startswith(_FOR_MULTIGRID) for key in chosen) or not _factoriser(workload):
        return "amg"
    return "cholesky" if workload.factorisation_pays else "amg"


def named(options: Options, name: str) -> bool:
    """Whether the user has chosen this solver by an option for one method."""
    choosing = ("ksp_type", "pc_", "mat_", *_FOR_MULTIGRID)
    return any(key.startswith(choosing) for key in options.users(f"{name}_"))


def by_blocks(options: Options, workload: Workload) -> bool:
    """Whether LU by blocks is to replace the elliptic Cholesky factorisation."""
    chosen = [key for key in options.users("elliptic_") if key.startswith(("pc_", "mat_"))]
    return options.preset == "auto" and workload.blocks_pay and not chosen


def nests(chosen: OptionSet) -> bool:
    """Whether the user's options may make the preconditioner change from one use to the next."""
    linear = ("preonly", "none", "chebyshev", "richardson")
    inner = {key: value for key, value in chosen.items() if "_ksp_" in key and "esteig" not in key}
    return chosen.get("pc_type") == "ksp" or any(
        key.endswith(("_rtol", "_atol")) or (key.endswith("_ksp_type") and value not in linear)
        for key, value in inner.items()
    )


def suited(defaults: OptionSet, chosen: OptionSet, name: str) -> OptionSet:
    """The defaults, with the Krylov method and the norm that go with the user's options."""
    ours = str(defaults["ksp_type"])
    wanted = chosen.get("ksp_type", _FLEXIBLE.get(ours, ours) if nests(chosen) else ours)
    if ours == "gmres" and wanted in _FOR_SYMMETRIC:
        raise InputError(
            f"-{name}_ksp_type {wanted}: needs a symmetric matrix and a definite preconditioner, "
            f"which the {name} solve does not have. Use gmres, fgmres, bcgs or gcr."
        )
    for key in (key for key in chosen if key.endswith("pc_type") and chosen[key] == "hypre"):
        if not has("hypre"):
            raise InputError(f"-{name}_{key} hypre: this PETSc has no hypre. Use gamg.")
    if wanted == ours:
        return defaults
    return {k: v for k, v in defaults.items() if k != "ksp_norm_type"} | {"ksp_type": wanted}


def has(package: str) -> bool:
    return bool(PETSc.Sys.hasExternalPackage(package))


def elliptic_tolerance(contrast: float) -> float:
    """The energy norm sees an error in soft material less, by the root of the contrast."""
    return max(_LOOSE / math.sqrt(max(contrast, 1)), TIGHT)


def elliptic(contrast: float) -> OptionSet:
    return {**CONJUGATE_GRADIENTS, **ELASTIC_AMG, "ksp_rtol": elliptic_tolerance(contrast)}


def schwarz(count: int) -> OptionSet:
    """Overlapping patches on each rank, each factorised. It asks nothing of the cells' shapes."""
    return {
        "pc_type": "asm",
        "pc_asm_type": "basic",
        "pc_asm_local_blocks": count,
        "pc_asm_overlap": 2,
        "sub_pc_type": "cholesky",
        "sub_pc_factor_mat_solver_type": "cholmod" if has("cholmod") else "petsc",
        **prefixed("sub_", _ANY_PIVOT),
    }


def patches(matrix: PETSc.Mat) -> OptionSet:
    return schwarz(math.ceil(matrix.getSize()[0] / matrix.comm.size / PATCH))


def last_resort(workload: Workload, blocks: tuple[str, ...] = ("",)) -> OptionSet:
    """Patches as large as the memory allows, for the solver itself or for these blocks of it."""
    each = 1
    while workload.unknowns > _SMALLEST_PATCH * each * workload.ranks:
        count = each * workload.ranks
        # The factor of two is for the overlap.
        cut = replace(workload, nodes=workload.nodes / count, copies=2 * count * workload.copies)
        if cut.fits:
            break
        each *= 2
    options = {block + key: value for block in blocks for key, value in schwarz(each).items()}
    return options | {"ksp_max_it": _PATIENCE}


def estimates(matrix: PETSc.Mat) -> OptionSet:
    """More steps for the smoothers' estimates of the largest eigenvalue, if the diagonal is uneven.

    They start from noise, in which the rows with a large diagonal hardly show. An estimate that
    misses those rows makes the preconditioner indefinite.
    """
    diagonal = matrix.getDiagonal()
    decades = math.log10(diagonal.max()[1] / max(diagonal.min()[1], TIGHT**3 * diagonal.max()[1]))
    if decades < _DECADES:
        return {}
    ours, steps = ("lines_mg_levels", "quadratic_mg_levels"), _STEPS + round(2 * decades)
    # The rest of the noise may lie below the tolerance at which Chebyshev's estimate stops.
    tolerances = {f"{grid}_esteig_ksp_rtol": TIGHT / 10 ** (decades / 2) for grid in ours}
    return {f"{solver}_esteig_ksp_max_it": steps for solver in ("pc_gamg", *ours)} | tolerances


def factorisation(kind: str, workload: Workload) -> OptionSet:
    """Serial Cholesky factorisations where they apply, and MUMPS for the rest."""
    package, more = _factoriser(workload, kind), {}
    if package is None:
        raise InputError(
            "solver: this PETSc has neither MUMPS nor SuperLU_DIST, which a factorisation needs on "
            'several ranks or for a coupled system. Set solver.preset = "amg", and name no lu.'
        )
    if package == "mumps":  # pivoting at small storage needs more room than it sets aside
        more = {"mat_mumps_icntl_14": "100"}
    elif package == "superlu_dist":
        kind = "lu"
    elif package == "petsc" or (workload.slow_factor_pays and workload.nodal):
        package, more = "petsc", {"pc_factor_mat_ordering_type": "nd"}
    elif workload.slow_factor_pays:
        more = {"mat_cholmod_factor": "simplicial"}
    return {**_DIRECT, "pc_type": kind, "pc_factor_mat_solver_type": package, **more}


def _factoriser(workload: Workload, kind: str = "cholesky") -> str | None:
    """The best package that this PETSc has. Its own neither pivots nor runs on several ranks."""
    plain = workload.definite and workload.ranks == 1
    if plain and kind == "cholesky":
        return "cholmod" if has("cholmod") else "petsc"
    return next(filter(has, ("mumps", "superlu_dist")), "petsc" if plain else None)
