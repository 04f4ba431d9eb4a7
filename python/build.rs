//! Writes the folders of MPI and HDF5 into the extension, as into the binary.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if let Ok(folders) = std::env::var("DEP_PHASEFSI_DECOMPOSITION_RPATH") {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-rpath,{folders}");
    }
}
