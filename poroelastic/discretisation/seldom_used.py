"""The modules whose import the command line puts off. This file itself needs no Firedrake."""

# Firedrake imports these, and they SymPy, SymEngine, h5py and more, for elements, adjoints and
# files that the command line does not use. Without them the footing on 8³ cubes takes 28% less CPU
# time, and 65 MB less memory.
SELDOM_USED = (
    *("FIAT.Sminus", "FIAT.SminusCurl", "FIAT.SminusDiv", "FIAT.serendipity"),
    *("FIAT.brezzi_douglas_marini_cube", "finat.direct_serendipity"),
    *("pyadjoint.adjfloat", "firedrake.checkpointing", "firedrake.pointquery_utils"),
    *("scipy.special", "numpy.f2py", "numpy.testing"),
)
