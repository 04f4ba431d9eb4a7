"""The tests run the binary that scripts/test.sh has built, or the one that PHASEFSI names."""

import os

# Lets Open MPI start quickly and share a few cores among many ranks.
os.environ.setdefault("OMPI_MCA_pml", "ob1")
os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")
os.environ.setdefault("OMPI_MCA_hwloc_base_binding_policy", "none")
