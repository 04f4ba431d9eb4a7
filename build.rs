//! Writes the folders of MPI and HDF5 into the binary. `decomposition/build.rs` finds them.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if let Ok(folders) = std::env::var("DEP_PHASEFSI_DECOMPOSITION_RPATH") {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{folders}");
    }
}
