//! Finds the folders of the MPI and HDF5 libraries, so that a program finds them again when it
//! runs. Spack's modules, for one, set no `LD_LIBRARY_PATH`.
//!
//! Cargo does not hand link arguments on. A dependent package gets the folders, joined by colons,
//! as `DEP_PHASEFSI_DECOMPOSITION_RPATH` in its own build script.

use std::env;
use std::path::{Path, PathBuf};

fn main() {
    for name in ["HDF5_DIR", "MPICC", "MPI_PKG_CONFIG", "CRAY_MPICH_DIR", "PKG_CONFIG_PATH"] {
        println!("cargo::rerun-if-env-changed={name}");
    }
    let has = |version: &str| env::var_os(format!("DEP_HDF5_VERSION_{version}")).is_some();
    println!("cargo::rustc-check-cfg=cfg(hdf5_has_locking_option)");
    if (has("1_10_7") && !has("1_12_0")) || has("1_12_1") {
        println!("cargo::rustc-cfg=hdf5_has_locking_option");
    }

    let mut folders: Vec<_> = home_of("hdf5", &hdf5_folders()).into_iter().collect();
    if let Ok(mpi) = build_probe_mpi::probe() {
        folders.extend(mpi.libs.iter().filter_map(|name| home_of(name, &mpi.lib_paths)));
    }
    folders.retain(|folder| !is_searched_anyway(folder));
    folders.dedup();
    let folders = folders.iter().map(|folder| folder.to_string_lossy());
    let rpath = folders.collect::<Vec<_>>().join(":");
    if !rpath.is_empty() {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{rpath}");
        println!("cargo::metadata=rpath={rpath}");
    }
}

/// Where the bindings look for HDF5.
fn hdf5_folders() -> Vec<PathBuf> {
    match env::var_os("HDF5_DIR") {
        Some(root) => vec![Path::new(&root).join("lib")],
        None => (pkg_config::Config::new().cargo_metadata(false).probe("hdf5"))
            .map(|library| library.link_paths)
            .unwrap_or_default(),
    }
}

/// The folder that really holds a shared library, behind any links.
fn home_of(name: &str, folders: &[PathBuf]) -> Option<PathBuf> {
    let resolve = |folder: &PathBuf| folder.join(format!("lib{name}.so")).canonicalize().ok();
    Some(folders.iter().find_map(resolve)?.parent()?.to_owned())
}

/// Naming a folder of the system would put all its libraries before those of a module.
fn is_searched_anyway(folder: &Path) -> bool {
    let multiarch = format!("lib/{}-linux-gnu", env::var("CARGO_CFG_TARGET_ARCH").unwrap());
    let is_below = |root: &str, name: &str| folder == Path::new(root).join(name);
    ["lib", "lib64", &multiarch].iter().any(|name| is_below("/", name) || is_below("/usr", name))
}
