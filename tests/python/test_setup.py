"""scripts/setup.sh on machines that lack something, played by stand-ins for their commands."""

import os
import shlex
import subprocess
from pathlib import Path

import pytest

from phasefsi_tools.cases import ROOT
from phasefsi_tools.licenses import is_permissive


@pytest.fixture
def machine(tmp_path):
    """Puts stand-ins first on the PATH. The real package manager is never reached."""

    def with_commands(**bodies):
        (tmp_path / "bin").mkdir()
        refusals = dict.fromkeys(["apt-get", "sudo", "curl"], "exit 1")
        for name, body in (refusals | bodies).items():
            (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{body}\n")
            (tmp_path / "bin" / name).chmod(0o755)
        return {"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}", "MPICC": "", "HDF5_DIR": ""}

    return with_commands


@pytest.fixture
def serial_hdf5(tmp_path):
    (tmp_path / "serial/include").mkdir(parents=True)
    (tmp_path / "serial/include/H5pubconf.h").write_text("/* #undef H5_HAVE_PARALLEL */\n")
    return tmp_path / "serial"


def test_nothing_is_installed_when_nothing_is_missing(script, machine):
    assert script("setup", "build", PATH=machine()["PATH"]).stderr == ""


def test_without_rights_the_packages_are_named(script, machine):
    advice = script("setup", "build", status=1, **machine(id="echo 1000", mpicc="exit 1")).stderr
    assert "apt-get install libopenmpi-dev openmpi-bin" in advice
    assert "load their modules" in advice


def test_a_missing_package_is_installed(script, machine, tmp_path):
    mpicc = f'exec {shlex.quote(os.environ.get("MPICC") or "mpicc")} "$@"'
    commands = {"id": "echo 0", "apt-get": 'echo "$@" >> calls'}
    commands["mpicc"] = f"grep -qs install calls || exit 1; PATH=${{PATH#*:}}; {mpicc}"
    script("setup", "build", **machine(**commands) | {"HDF5_DIR": os.environ.get("HDF5_DIR", "")})
    assert (tmp_path / "calls").read_text().endswith("libopenmpi-dev openmpi-bin\n")


def test_a_wrong_choice_is_refused_not_replaced(script, machine, serial_hdf5):
    environment = machine()
    refusal = script("setup", "build", status=1, **environment | {"HDF5_DIR": str(serial_hdf5)})
    assert "built with MPI" in refusal.stderr
    refusal = script("setup", "build", status=1, **environment | {"MPICC": "false"})
    assert "MPICC=false" in refusal.stderr


def test_an_old_rust_is_named(script, machine):
    path = machine(cargo="echo cargo 1.63.0")["PATH"]
    assert "this is 1.63.0" in script("setup", "build", status=1, PATH=path).stderr


@pytest.mark.skipif(not Path("/etc/debian_version").exists(), reason="needs Debian's HDF5")
def test_parallel_hdf5_is_chosen_where_the_default_is_serial(machine, serial_hdf5):
    environment = machine(**{"pkg-config": f"echo -I{serial_hdf5}/include"})
    command = ["bash", "-c", 'source scripts/common.sh; find_hdf5; echo "$HDF5_DIR"']
    chosen = subprocess.check_output(command, cwd=ROOT, env=environment, text=True, timeout=60)
    assert chosen.strip().endswith(("/hdf5/openmpi", "/hdf5/mpich"))


def test_an_hdf5_with_its_library_in_lib64_is_linked_for_the_build(tmp_path):
    for name, text in [
        ("include/H5pubconf.h", "#define H5_HAVE_PARALLEL 1"),
        ("lib64/libhdf5.so", ""),
    ]:
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    environment = os.environ | {"HDF5_DIR": str(tmp_path), "CARGO_TARGET_DIR": str(tmp_path / "t")}
    command = ["bash", "-c", 'source scripts/common.sh; find_hdf5; find_hdf5; echo "$HDF5_DIR"']
    chosen = subprocess.check_output(command, cwd=ROOT, env=environment, text=True, timeout=60)
    assert Path(chosen.strip(), "lib/libhdf5.so").resolve() == tmp_path / "lib64/libhdf5.so"
    assert Path(chosen.strip(), "include/H5pubconf.h").is_file()


def test_licence_expressions():
    allowed = ["MIT/Apache-2.0", "GPL-3.0 OR MIT", "(MIT OR GPL-2.0) AND BSD-3-Clause"]
    refused = ["", "GPL-3.0", "MIT AND GPL-3.0", "(MIT OR Apache-2.0) AND LGPL-2.1"]
    assert all(map(is_permissive, allowed))
    assert not any(map(is_permissive, refused))
