//! Sealed files on one rank. The solver's restart tests cover several.

use std::fs;
use std::os::unix::fs::FileExt;
use std::path::Path;

use decomposition::World;
use decomposition::store::{Block, Reader, Writer};

fn write(path: &Path, length: usize) {
    let mut writer = Writer::create(&World::solo(), path).unwrap();
    writer.scalar("version", 7u64);
    writer.array("group/text", &[5], b"hello").unwrap();
    writer.array::<f64>("nothing", &[0, 3], &[]).unwrap();
    writer
        .block("values", &Block::range(length, 0..length), (0..length).map(|n| n as f64))
        .unwrap();
    writer.finish().unwrap();
}

#[test]
fn a_file_of_several_transfers_reads_back() {
    let folder = tempfile::tempdir().unwrap();
    let (path, length) = (folder.path().join("a: b.h5"), 2_500_000);
    write(&path, length);
    let reader = Reader::open(&World::solo(), &path).unwrap();
    assert_eq!(reader.scalar("version"), Ok(7u64));
    assert_eq!(reader.array("group/text"), Ok(b"hello".to_vec()));
    assert_eq!(reader.array::<f64>("nothing"), Ok(Vec::new()));
    let mut values = vec![0.0; length - 9];
    reader.block("values", &Block::range(length, 9..length), &mut values, 0..).unwrap();
    assert!(values.into_iter().eq((9..length).map(|n| n as f64)));
}

#[test]
fn an_unfinished_file_leaves_the_old_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file.h5");
    write(&path, 3);
    Writer::create(&World::solo(), &path).unwrap().scalar("version", 8u64);
    assert_eq!(Reader::open(&World::solo(), &path).unwrap().scalar("version"), Ok(7u64));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn damage_to_any_byte_is_found_and_never_gives_a_wrong_attribute() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file.h5");
    write(&path, 3);
    let sound = fs::read(&path).unwrap();
    let file = fs::OpenOptions::new().write(true).open(&path).unwrap();
    let check = |position| {
        assert!(Reader::open(&World::solo(), &path).is_err(), "byte {position}");
        assert!(matches!(Reader::peek(&path, "version"), None | Some(7u64)), "byte {position}");
    };
    for (position, &byte) in sound.iter().enumerate() {
        for damaged in [byte ^ 1, byte ^ 0x20, !byte] {
            file.write_all_at(&[damaged], position as u64).unwrap();
            check(position);
        }
        file.write_all_at(&[byte], position as u64).unwrap();
    }
    for length in (0..sound.len()).rev() {
        file.set_len(length as u64).unwrap();
        check(length);
    }
}
