//! Every public item of release 0.1, with its type. If this stops compiling, so do users' programs.
//!
//! A later release adds its own items, and edits none of these.

#![allow(clippy::type_complexity, reason = "the signatures are spelt out on purpose")]

use std::error::Error;
use std::fmt::{Debug, Display};
use std::ops::{DerefMut, Range};
use std::path::Path;
use std::process::ExitCode;

fn is_plain<T: Copy + Debug + PartialEq + Send + Sync>() {}
fn is_comparable<T: Clone + Debug + Eq>() {}
fn is_error<T: Clone + Error + Send + Sync + 'static>() {}

#[test]
fn the_solver_keeps_its_items() {
    use phasefsi::{
        Case, Energies, FieldBlock, FieldName, InputError, ParticleState, RunError, Simulation,
        World, command_line,
    };

    let _: fn() -> ExitCode = command_line;
    let _: fn() -> decomposition::World = World::solo;

    let _: fn(&Path, &[String]) -> Result<Case, InputError> = Case::load;
    let _: fn(&str) -> Result<Case, InputError> = Case::parse;
    let _: fn(&Case) -> String = Case::to_toml;
    let _: fn(&Case) -> &[String] = Case::warnings;
    let _: fn(&Case) -> (Case, &dyn Debug) = |case| (case.clone(), case);

    let _: fn(&World, &Case) -> Result<Simulation, RunError> = Simulation::new;
    let _: fn(&mut Simulation) -> Result<(), RunError> = Simulation::step;
    let _: fn(&Simulation) -> (u64, f64, bool) = |s| (s.steps(), s.time(), s.is_finished());
    let _: fn(&mut Simulation) -> Energies = |s| s.diagnostics();
    let _: fn(&mut Simulation) -> Vec<ParticleState> = |s| s.particles();
    let _: fn(&mut Simulation, FieldName) -> Option<FieldBlock> = |s, name| s.field(name);

    is_plain::<(Energies, ParticleState, FieldName)>();
    is_comparable::<(FieldName, RunError)>();
    let _: fn(Energies) -> [f64; 6] = |e| {
        [e.energy, e.modified_energy, e.kinetic_energy, e.elastic_energy, e.repulsion_energy, e.s2]
    };
    let _: fn(ParticleState) -> [[f64; 3]; 6] =
        |p| [p.center, p.velocity, p.angular_velocity, p.swim, p.force, p.torque];
    let _: fn(ParticleState) -> ([f64; 4], f64, f64) = |p| (p.orientation, p.mass, p.volume);
    let _: [fn(usize) -> FieldName; 3] =
        [FieldName::Velocity, FieldName::Vorticity, FieldName::Phase];
    let _ = [FieldName::Pressure, FieldName::PhaseSum];
    let _: fn(FieldBlock) -> ([usize; 3], [usize; 3], Vec<f64>) = |b| (b.start, b.cells, b.values);
    let _: fn(&FieldBlock) -> (bool, &dyn Debug) = |block| (block.clone() == *block, block);

    is_error::<InputError>();
    is_error::<RunError>();
    let _: [fn(String) -> RunError; 2] = [RunError::Input, RunError::Failed];
    let refusal = RunError::from(Case::parse("").unwrap_err());
    assert!(matches!(refusal, RunError::Input(_)), "{refusal:?}");
}

#[test]
fn the_decomposition_keeps_its_ranks() {
    use decomposition::{Error, Traffic, VectorPath, World};

    let _: [fn() -> String; 2] = [decomposition::mpi_version, decomposition::hdf5_version];
    let _: fn() -> Result<World, Error> = World::init;
    let _: [fn(&World) -> usize; 3] = [World::rank, World::size, World::ranks_on_node];
    let _: fn(&World) -> bool = World::is_root;
    let _: fn(&World) -> World = World::clone;
    let _: fn(&World, usize) = World::limit_messages;
    let _: [fn(&World, &mut [f64]); 3] = [World::sum, World::max, World::min];
    let _: fn(&World, &mut Vec<u8>) = World::broadcast;
    let _: fn(&World, Result<u8, String>) -> Result<u8, String> = World::agree;
    let _: fn(&World, &[(usize, &[f64])], &mut [(usize, &mut [f64])]) = World::exchange;
    let _: fn(&World) = World::barrier;
    let _: fn(&World, i32) -> ! = World::abort;

    is_plain::<(Traffic, VectorPath)>();
    is_comparable::<(Traffic, VectorPath, Error)>();
    assert_eq!(Traffic { messages: 0u64, bytes: 0u64, allreduces: 0u64 }, Traffic::default());
    let _: fn(&World) -> Traffic = World::traffic;

    let _: fn(VectorPath) = |path| match path {
        VectorPath::Avx512 | VectorPath::Avx2 | VectorPath::Portable => (),
    };
    let _: fn(&VectorPath) -> &dyn Display = |path| path;
    assert!(VectorPath::available().contains(&VectorPath::current()));

    is_error::<Error>();
    let _: [fn(String) -> Error; 3] = [Error::Grid, Error::Ranks, Error::VectorPath];
    let _ = Error::AlreadyStarted;
}

#[test]
fn the_decomposition_keeps_its_grids() {
    use decomposition::{
        Basis, Error, Field, Layout, Mode, Patch, Patches, Pencils, World, process_grid,
    };

    let _: fn(&[usize], usize, Option<[usize; 2]>) -> Result<[usize; 2], Error> = process_grid;
    let _: fn(&World, &[usize], &[bool], Option<[usize; 2]>) -> Result<Pencils, Error> =
        Pencils::new;
    let _: fn(&Pencils) -> &World = Pencils::world;
    let _: fn(&Pencils) -> (usize, [usize; 3], [usize; 2], [bool; 3]) =
        |p| (p.dimensions(), p.cells(), p.ranks(), p.periodic());
    let _: [fn(&Pencils) -> &Layout; 2] = [Pencils::layout, Pencils::spectral_layout];
    let _: fn(&Pencils, usize) -> Layout = Pencils::layout_of;
    let _: fn(&Pencils) -> Field = Pencils::field;
    let _: fn(&Pencils, usize, Basis) -> Vec<Mode> = Pencils::modes;
    let _: fn(&Pencils, &mut [Field], [Basis; 3]) = |pencils, fields, bases| {
        pencils.exchange_halos(fields.iter_mut());
        pencils.exchange_halos_from(1usize, fields.iter_mut());
        pencils.forward(fields.iter_mut().map(|field| (field, bases)));
        pencils.inverse(fields.iter_mut().map(|field| (field, bases)));
    };
    let _: fn(&Pencils, &mut Field, [Basis; 3], [f64; 3], f64, f64) = Pencils::solve;
    let _: fn(&Pencils, usize, &mut [f64]) = Pencils::sum_across_modes;

    is_plain::<(Basis, Mode, Layout, Patch)>();
    is_comparable::<(Basis, Layout, Patch)>();
    let _: fn(Basis) = |basis| match basis {
        Basis::Fourier | Basis::FourierFaces | Basis::Cosine | Basis::Sine | Basis::SineFaces => (),
    };
    let _ = Mode { angle: 0f64, partner: 0isize };

    fn is_field<T: Clone + Debug + Default + DerefMut<Target = [f64]>>() {}
    is_field::<Field>();
    assert_eq!(*Field::zeros(3), [0.0; 3]);

    let layout = Layout::new(2, [4, 3, 1], [0; 3]);
    let Layout { cells, start, stride, origin, len } = layout;
    let _: ([[usize; 3]; 3], [usize; 2]) = ([cells, start, stride], [origin, len]);
    assert_eq!(layout.index([0isize; 3]), origin);

    let _ = Patch { owner: 0usize, start: [0i64; 3], cells: [1usize; 3] };
    let _: fn(&Pencils) -> Patches = Patches::new;
    let _: fn(&mut Patches, &[Patch]) = Patches::plan;
    let _: fn(&mut Patches, &[Field]) = Patches::fetch;
    let _: fn(&Patches, usize, &[Field], &mut [Field]) = Patches::restrict;
    let _: fn(&mut Patches, usize, &[Field], &mut [Field]) = Patches::spread;
    let _: fn(&mut Patches, &mut [Field]) = Patches::deliver;
}

#[test]
fn the_decomposition_keeps_its_files() {
    use decomposition::store::{self, Block, Element, Reader, Writer};
    use decomposition::{Layout, World};

    assert_eq!(store::PARTIAL_SUFFIX, ".partial");
    let _: fn() -> String = store::hdf5_version;
    let _: fn(&Path, &Path) -> bool = store::same_contents;
    let _: fn(Layout) -> Vec<usize> = |layout| store::cell_indices(layout).collect();

    is_comparable::<Block>();
    let _: fn([usize; 3], &Layout) -> Block = Block::cells;
    let _: fn(usize, Range<usize>) -> Block = Block::range;
    let _: fn(Block, usize) -> Block = Block::with_components;

    let _: fn(&World, &Path) -> Result<Reader, String> = Reader::open;
    let _: fn(&Reader, &str) -> bool = Reader::contains;
    let _: fn(&Reader, &str) -> Result<Vec<String>, String> = Reader::members;
    let _: fn(&Reader, &str, &Block, &mut [f64], Range<usize>) -> Result<(), String> =
        Reader::block;
    let _: fn(&World, &Path) -> Result<Writer, String> = Writer::create;
    let _: fn(&mut Writer, &str, &Block, std::vec::IntoIter<f64>) -> Result<(), String> =
        Writer::block;
    let _: fn(Writer) -> Result<(), String> = Writer::finish;

    fn is_stored<T: Element>() {
        let _: fn(&Path, &str) -> Option<T> = Reader::peek;
        let _: fn(&Reader, &str) -> Result<T, String> = Reader::scalar;
        let _: fn(&Reader, &str) -> Result<Vec<T>, String> = Reader::array;
        let _: fn(&mut Writer, &str, T) = Writer::scalar;
        let _: fn(&mut Writer, &str, &[T]) = Writer::vector;
        let _: fn(&mut Writer, &str, &[usize], &[T]) -> Result<(), String> = Writer::array;
    }
    let _ = [is_stored::<f64>, is_stored::<i64>, is_stored::<u64>, is_stored::<u8>];
}
