/// Lets Open MPI 4 and 5 start as root, start and end quickly, and share a few cores among ranks.
pub const OPEN_MPI_SETTINGS: [(&str, &str); 9] = [
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ("OMPI_MCA_mpi_yield_when_idle", "1"),
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_odls_base_sigkill_timeout", "0"),
    ("PRTE_MCA_rmaps_default_mapping_policy", "slot:oversubscribe"),
    ("PRTE_MCA_hwloc_default_binding_policy", "none"),
];
