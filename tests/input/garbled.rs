//! No case text makes the program panic, and whatever is accepted reads back as itself.

use std::fs;
use std::panic::catch_unwind;

use phasefsi::Case;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::common::{Scratch, repository};
use crate::{FLUID, example};

const VALUES: &[&str] = &[
    "0",
    "-0.0",
    "1",
    "-1",
    "2",
    "3",
    "0.05",
    "0.3",
    "7",
    "1e-59",
    "1e59",
    "1e308",
    "5e-324",
    "nan",
    "inf",
    "9223372036854775807",
    "true",
    "''",
    "'wall'",
    "'open'",
    "'paper'",
    "'box'",
    "'capsule'",
    "'union'",
    "'lattice'",
    "'window'",
    "'x/0'",
    "[]",
    "[0, 0]",
    "[1, 2, 3]",
    "[[0, 0], [0, 0], [0, 0]]",
    "{}",
    "[{}]",
    "07:32:00",
];
const SCRAPS: &[&str] = &[
    "x", "y", "pi", "1", "0", ".", ",", ";", "e", "-", "+", "*", "/", "^", "(", ")", "sin", "max",
    " ", "\"", "\n", "\t", "[", "]", "{", "}", "=", "#", "é", "π", "\u{feff}", "\r", "\0",
];

struct Garbler(ChaCha8Rng);

impl Garbler {
    fn below(&mut self, count: usize) -> usize {
        (self.0.next_u64() % count as u64) as usize
    }

    fn pick<'a>(&mut self, items: &[&'a str]) -> &'a str {
        items[self.below(items.len())]
    }

    /// Replaces a few bytes with a scrap.
    fn smudge(&mut self, text: &[u8]) -> Vec<u8> {
        let start = self.below(text.len() + 1);
        let end = (start + self.below(4)).min(text.len());
        [&text[..start], self.pick(SCRAPS).as_bytes(), &text[end..]].concat()
    }

    /// Drops a line, borrows one from another case, or changes a value or one entry of a list.
    fn edit(&mut self, lines: &mut Vec<String>, borrowed: &[&str]) {
        let place = self.below(lines.len());
        let line = lines[place].clone();
        let marks: Vec<usize> = line.match_indices(['[', ',', ']']).map(|(at, _)| at).collect();
        match (self.below(6), line.split_once('=')) {
            (0, _) => drop(lines.remove(place)),
            (1, _) | (_, None) => lines.insert(place, self.pick(borrowed).to_owned()),
            (2..=4, _) if marks.len() > 1 => {
                let entry = self.below(marks.len() - 1);
                lines[place].replace_range(marks[entry] + 1..marks[entry + 1], self.pick(VALUES));
            }
            (_, Some((key, _))) => lines[place] = format!("{key}= {}", self.pick(VALUES)),
        }
    }
}

/// Whether the text is accepted.
fn survives(text: &str) -> bool {
    let outcome = catch_unwind(|| {
        let Ok(case) = Case::parse(text) else {
            return false;
        };
        assert_eq!(Case::parse(&case.to_toml()).unwrap().to_toml(), case.to_toml());
        true
    });
    outcome.unwrap_or_else(|_| panic!("this case did it:\n{text}"))
}

#[test]
fn edited_cases_never_panic() {
    let names = [
        "tumbling",
        "obstacle",
        "population",
        "lattice",
        "ellipsoid",
        "capsule",
        "box",
        "union",
        "elastic",
        "torque",
        "couette",
        "body-force",
        "mean-flow",
        "inflow",
        "inertia",
        "bench/walls-3d",
    ];
    let mut texts = names.map(|name| fs::read_to_string(example(name)).unwrap()).to_vec();
    texts.push(Case::parse(&texts[8]).unwrap().to_toml());
    let code = |text: &String| -> Vec<String> {
        let lines = text.lines().map(|line| line.split('#').next().unwrap().trim().to_owned());
        lines.filter(|line| !line.is_empty()).collect()
    };
    let all: Vec<String> = texts.iter().flat_map(code).collect();
    let borrowed: Vec<&str> = all.iter().map(String::as_str).collect();
    let mut garbler = Garbler(ChaCha8Rng::seed_from_u64(1));
    let mut accepted = 0;
    for round in 0..12_000 {
        let mut lines = code(&texts[round % texts.len()]);
        for _ in 0..=garbler.below(2) {
            garbler.edit(&mut lines, &borrowed);
        }
        let text = lines.join("\n");
        accepted += usize::from(survives(&text));
        survives(&String::from_utf8_lossy(&garbler.smudge(text.as_bytes())));
    }
    assert!(accepted > 600, "only {accepted} cases got through all checks");
}

#[test]
fn random_formulas_never_panic() {
    let mut garbler = Garbler(ChaCha8Rng::seed_from_u64(2));
    let accepted = (0..20_000).filter(|_| {
        let formula: String = (0..=garbler.below(7)).map(|_| garbler.pick(&SCRAPS[..19])).collect();
        survives(&FLUID.replace("[time]", &format!("start_velocity = ['{formula}', 0]\n[time]")))
    });
    assert!(accepted.count() > 500);
}

#[test]
fn damaged_files_and_overrides_never_panic() {
    let scratch = Scratch::new();
    let originals = ["listed.toml", "listed.csv"]
        .map(|name| (name, fs::read(repository("jobs").join(name)).unwrap()));
    let mut garbler = Garbler(ChaCha8Rng::seed_from_u64(3));
    let mut accepted = 0;
    for round in 0..3000 {
        let mut files = originals.clone();
        let mut setting = b"domain.cells.0=100".to_vec();
        let victim = files.get_mut(round % 3).map_or(&mut setting, |(_, bytes)| bytes);
        for _ in 0..=garbler.below(3) {
            *victim = garbler.smudge(victim);
        }
        let [case, _] = files.map(|(name, bytes)| scratch.write(name, bytes));
        accepted += usize::from(
            Case::load(&case, &[String::from_utf8_lossy(&setting).into_owned()]).is_ok(),
        );
    }
    assert!(accepted > 100, "only {accepted} cases got through all checks");
}
