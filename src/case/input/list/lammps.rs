//! The text dumps of LAMMPS and LIGGGHTS, in the styles `atom` and `custom`.

use glam::{DMat3, DVec3};

use super::cell::{AXES, Cell, adopt};
use super::columns::{Columns, Name};
use super::frame::{List, ListError};
use super::part::{Line, Part};
use super::rows::{Rows, check_announced, check_count};
use crate::case::error::excerpt;
use crate::case::input::text::{MOST_TITLE_LINES, after, filled_lines, number};
use crate::case::meeting::Poll;
use crate::geometry::Region;

/// What follows `ITEM:` and these words.
fn item<'a>(line: &'a str, words: &[&str]) -> Option<&'a str> {
    let rest = after(line, "item")?.strip_prefix(':')?.trim_start();
    words.iter().try_fold(rest, |rest, word| after(rest, word))
}

pub fn is_dump(text: &str) -> bool {
    let mut head = filled_lines(text).take(MOST_TITLE_LINES);
    head.any(|(_, line)| item(line, &["number", "of"]).is_some())
}

/// Collective.
pub fn read(part: &Part, region: &Region, most_rows: usize) -> Result<List, ListError> {
    const ITEMS: [&[&str]; 5] =
        [&["timestep"], &["number", "of", "atoms"], &["box", "bounds"], &["atoms"], &[]];
    let (world, lines) = (part.world, part.filled_lines().filter(|(_, it)| !it.starts_with('#')));
    // The last line that begins with each item, and with any.
    let (mut last, mut frames) = ([0.0; ITEMS.len()], 0);
    for (number, line) in lines.clone().filter(|(_, line)| item(line, &[]).is_some()) {
        for (last, _) in last.iter_mut().zip(ITEMS).filter(|(_, words)| item(line, words).is_some())
        {
            *last = number as f64;
        }
        frames += usize::from(item(line, &["atoms"]).is_some());
    }
    world.max(&mut last);
    let [step, count, bounds, header, last_item] = last.map(|line| line as usize);
    let from = |first: usize| lines.clone().skip_while(move |line| line.0 < first);
    let [step, count, bounds, atoms] = [(step, 2), (count, 2), (bounds, 4), (header, 1)]
        .map(|(first, most)| part.fetch(if first > 0 { most } else { 0 }, from(first)));
    let (Some((_, names)), Some(&(count_line, ref count)), true) =
        (atoms.first(), count.get(1), header == last_item)
    else {
        let cause = "the last frame does not end in `ITEM: ATOMS` and its rows. If it is cut \
                     short, remove it; write dumps in the style atom or custom.";
        return Err((last_item, cause.into()));
    };
    let (names, mut body) = (item(names, &["atoms"]).unwrap_or_default(), from(header + 1));
    let announced = count.parse().map_err(|_| {
        (count_line, format!("`{}` is not a number of atoms. Mend it.", excerpt(count)))
    })?;
    check_count(announced, most_rows).map_err(|cause| (count_line, cause))?;
    check_announced(count_line, announced, world.total(body.clone().count()))?;
    let cell = bounds.split_first().map(|(title, rows)| read_cell(title, rows)).transpose()?;

    let (columns, is_scaled) = columns(names).map_err(|cause| (header, cause))?;
    let mut rows = Rows::new(&columns, most_rows);
    let outcome = body.try_for_each(|(number, line)| rows.push_words(number, line));
    let mut list = rows.finish(world, outcome, b' ', true)?;
    let scaled = &is_scaled[..region.dimensions];
    match &cell {
        _ if !is_scaled.contains(&true) => {}
        Some(cell) if !(cell.is_tilted(region.dimensions) && scaled.contains(&false)) => {
            cell.unscale(&mut list, is_scaled);
        }
        _ => {
            let cause = "scaled coordinates need `ITEM: BOX BOUNDS`, and in a tilted box all must \
                         be scaled. Dump x, y and z.";
            return Err((header, cause.into()));
        }
    }
    adopt(world, &mut list, cell.as_ref(), region)?;
    let step =
        step.get(1).map_or(String::new(), |(_, step)| format!("timestep {}, ", excerpt(step)));
    list.note_frames(world.total(frames), &format!("{step}from line {}", header + 1));
    Ok(list)
}

/// The columns of `ITEM: ATOMS`, and for each axis whether it is scaled.
fn columns(names: &str) -> Result<(Columns, [bool; 3]), String> {
    // The first releases named no columns, and had these.
    let names = if names.is_empty() { "id type xs ys zs" } else { names };
    let mut columns = Columns::new(names.split_whitespace().map(Name::new).collect());
    let is_scaled = AXES.map(|axis| {
        ["s", "su"].iter().any(|suffix| columns.read_as(&format!("{axis}{suffix}"), (axis, 1.0)))
    });
    columns.read_as("id", ("id", 1.0));
    columns.check(false)?;
    match columns.fills("x") && columns.fills("y") {
        true => Ok((columns, is_scaled)),
        false => Err("the dump has no positions. Dump x, y and z.".into()),
    }
}

/// Reads the three rows of `ITEM: BOX BOUNDS`, whose form the words after it tell.
fn read_cell(&(header, ref title): &Line, rows: &[Line]) -> Result<Cell, ListError> {
    let mut rows = rows.iter().map(|(line, text)| (*line, text.as_str()));
    let flags = item(title, &["box", "bounds"]).unwrap_or_default().to_ascii_lowercase();
    let flags: Vec<&str> = flags.split_whitespace().collect();
    let (width, sides) = match flags.as_slice() {
        ["abc", "origin", sides @ ..] => (4, sides),
        ["xy", "xz", "yz", sides @ ..] => (3, sides),
        sides => (2, sides),
    };
    let mut row = || {
        let (line, text) = rows.next().unwrap_or((header, ""));
        let values: Option<Vec<f64>> = text.split_whitespace().map(number).collect();
        values.filter(|values| values.len() == width).ok_or_else(|| {
            (line, format!("`{}` is not {width} numbers of the box. Mend it.", excerpt(text)))
        })
    };
    let rows = [row()?, row()?, row()?];
    let column = |at: usize| DVec3::from(rows.each_ref().map(|row| *row.get(at).unwrap_or(&0.0)));
    let periodic = [0, 1, 2].map(|axis| sides.get(axis) == Some(&"pp"));
    if width == 4 {
        let [a, b, c] = rows.each_ref().map(|row| DVec3::from_slice(row));
        return Ok(Cell { origin: column(3), edges: DMat3::from_cols(a, b, c), periodic });
    }
    // The bounds of a tilted box are those of the upright one around it.
    let [xy, xz, yz] = column(2).to_array();
    let overhang =
        |pick: fn(f64, f64) -> f64| DVec3::new(pick(xy, 0.0) + pick(xz, 0.0), pick(yz, 0.0), 0.0);
    let origin = column(0) - overhang(f64::min);
    let DVec3 { x, y, z } = column(1) - overhang(f64::max) - origin;
    let edges = DMat3::from_cols_array(&[x, 0.0, 0.0, xy, y, 0.0, xz, yz, z]);
    Ok(Cell { origin, edges, periodic })
}
