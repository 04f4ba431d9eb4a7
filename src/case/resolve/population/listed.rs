//! A population whose members are the rows of a list.

use std::ops::Range;

use decomposition::World;
use glam::{DQuat, DVec3};

use super::maker::Maker;
use crate::case::error::{Checked, Fault, excerpt, refuse, refuse_idle};
use crate::case::input::{List, read_list};
use crate::case::meeting::{Meeting, Poll};
use crate::case::placement::{Kind, Start, Traits, indices};
use crate::case::resolve::body::check_tumble_rate;
use crate::case::resolve::fit::{check_center, check_size};
use crate::case::resolve::motion::align;
use crate::case::resolve::shape::orientation;
use crate::case::schema::{OutlineKeys, ShapeWord};
use crate::case::{Particle, limits};

const CENTER: [&str; 3] = ["x", "y", "z"];
const SWIM: [&str; 3] = ["px", "py", "pz"];
const AXIS: [&str; 3] = ["axis_x", "axis_y", "axis_z"];
const TURN: [&str; 4] = ["qx", "qy", "qz", "qw"];

/// The rows that this rank has of the list of a population.
pub(super) struct Listing {
    name: String,
    table: List,
    /// The index of the table's first row.
    first: usize,
    /// The rows of the whole list.
    pub count: usize,
    pub kind: Kind,
}

impl Listing {
    /// Reads a file of at most so many rows, and renames it to its copy. Collective.
    pub fn read(meeting: &Meeting, maker: &mut Maker, name: String, most: usize) -> Checked<Self> {
        let has_placement = maker.keys.placement.is_some();
        refuse_idle(&[("placement", has_placement)], "when a file gives the places")?;
        let (world, file) = (meeting.attend()?, maker.keys.file.insert(name.clone()));
        let bytes = maker.files.list(world, file).map_err(|cause| Fault::new("file", cause))?;
        let region = maker.surroundings.domain.region();
        let mut table = read_list(world, bytes, &region, most)
            .map_err(|(line, cause)| at_line(&name, line, cause))?;
        maker.files.remarks.add(&name, std::mem::take(&mut table.remarks));
        if table.is_recorded {
            drop_idle_columns(world, maker, &mut table);
        }
        check_columns(maker, &table)?;

        // Each row's own radius is checked with the row; the pattern only needs a valid one.
        let radius = world.first(table.column("radius").and_then(|radii| radii.first().copied()));
        let radius = radius.map(|radius| radius.max(1.0 / limits::MAGNITUDE));
        let (rows, count) = world.line_up(table.lines.len());
        let pattern = radius.or(maker.radii().map(|[_, most]| most));
        let kind = maker.kind(pattern, table.column("px").is_some())?;
        Ok(Self { name, table, first: rows.start, count, kind })
    }

    /// Gives every rank all rows. Collective.
    pub fn gather(&mut self, world: &World) {
        (self.table, self.first) = (self.table.whole(world), 0);
    }

    /// Gives each rank the rows in its slice of so many ids, if the list begins at `first_id`. Collective.
    pub fn slice(&mut self, world: &World, first_id: usize, ids: usize) {
        self.table = self.table.sent(world, |row| {
            let id = first_id + self.first + row;
            (id < ids).then(|| (world.rank_of_item(id, ids), id as f64))
        });
        self.first = indices(&(first_id..first_id + self.count), &world.slice(ids)).start;
    }

    /// The indices of the rows that it has.
    pub fn rows(&self) -> Range<usize> {
        self.first..self.first + self.table.lines.len()
    }

    /// Checks them and gives their members, which may have had `earlier` starts.
    pub fn members(&self, maker: &mut Maker, earlier: &[Start]) -> Checked<Vec<Traits>> {
        let Self { name, table, first, kind, .. } = self;
        let (mut draws, mut members) =
            (kind.draws_from(*first), Vec::with_capacity(table.lines.len()));
        for row in 0..table.lines.len() {
            let start = match earlier.get(row) {
                Some(&start) => kind.inherit(&mut draws, start),
                None => kind.draw(&mut draws),
            };
            let cell = |column: &str| table.column(column).map(|values| values[row]);
            let member = member(maker, kind.member(start), cell)
                .map_err(|fault| at_line(name, table.lines[row], fault.to_string()))?;
            members.push(Traits::of(&kind.swimming(member)));
        }
        Ok(members)
    }
}

fn at_line(name: &str, line: usize, cause: String) -> Fault {
    Fault::new("file", format!("{}:{line}: {cause}", excerpt(name)))
}

/// Forgets what a simulation wrote although it says nothing of these members. Collective.
fn drop_idle_columns(world: &World, maker: &Maker, table: &mut List) {
    let body = &maker.keys.body;
    let word = body.outline.shape.unwrap_or(ShapeWord::Sphere);
    let mut speeds = SWIM.iter().filter_map(|name| table.column(name)).flatten();
    let are_passive = body.fixed == Some(true) || !world.any(speeds.any(|&entry| entry != 0.0));
    if are_passive && table.column("px").is_some() {
        table.remove(&SWIM);
        // Spheres that did not swim have no heading to keep, so each gets its own.
        if word == ShapeWord::Sphere {
            table.remove(&TURN);
        }
    }
    if ![ShapeWord::Sphere, ShapeWord::Capsule].contains(&word) {
        table.remove(&["radius"]);
    }
}

/// Refuses half a vector, and a key that a column overrules.
fn check_columns(maker: &Maker, table: &List) -> Checked {
    let has = |column: &str| table.column(column).is_some();
    let dimensions = maker.surroundings.domain.dimensions;
    for (vector, length) in [(&CENTER[..], dimensions), (&SWIM, dimensions), (&AXIS, 3), (&TURN, 4)]
    {
        if let Some(missing) = vector[..length].iter().find(|column| !has(column))
            && vector.iter().any(|column| has(column))
        {
            return refuse("file", format!("the table lacks the column {missing}. Add it."));
        }
    }
    if has("qw") && (has("angle") || has("axis_x")) {
        return refuse("file", "the table has both a quaternion and an angle or axis. Remove one.");
    }
    let body = &maker.keys.body;
    let nonzero = |value: Option<f64>| value.is_some_and(|value| value != 0.0);
    let overruled = "since the table has a column for it";
    refuse_idle(&[("speed", has("px") && maker.has_speed())], overruled)?;
    maker.surroundings.idle.check(
        &[
            ("radius", has("radius") && maker.keys.radius.is_some()),
            ("angle", (has("angle") || has("qw")) && nonzero(body.outline.angle)),
            ("axis", (has("axis_x") || has("qw")) && body.outline.axis.is_some()),
            ("drag", has("drag") && nonzero(body.drag)),
            ("tumble_rate", has("tumble_rate") && nonzero(body.tumble_rate)),
            ("swim", has("px") && body.swim.iter().flatten().any(|&entry| entry != 0.0)),
        ],
        &["file"],
        overruled,
    )
}

/// A member with what its row gives it; `cell` gives the row's value in a column, if the table has it.
fn member(
    maker: &mut Maker,
    mut member: Particle,
    cell: impl Fn(&str) -> Option<f64>,
) -> Checked<Particle> {
    let domain = maker.surroundings.domain;
    let vector = |columns: [&str; 3]| {
        cell(columns[0]).map(|_| columns.map(|column| cell(column).unwrap_or(0.0)))
    };
    if domain.dimensions == 2 {
        refuse_idle(
            &["z", "pz"].map(|column| (column, cell(column).is_some_and(|value| value != 0.0))),
            "in 2D",
        )?;
    }
    if let Some(column) = ["drag", "tumble_rate"]
        .into_iter()
        .find(|column| cell(column).is_some_and(|value| value < 0.0))
    {
        return refuse(column, "is negative. Give at least 0.");
    }
    member.center = vector(CENTER).map_or(member.center, DVec3::from_array);
    member.swim = vector(SWIM).map_or(member.swim, DVec3::from_array);
    member.drag = cell("drag").unwrap_or(member.drag);
    member.tumble_rate = cell("tumble_rate").unwrap_or(member.tumble_rate);
    if let Some(radius) = cell("radius") {
        if radius <= 0.0 {
            return refuse("radius", "is not above 0. Give a positive radius.");
        }
        (member.shape, member.own_radius) = (maker.shape(Some(radius))?, radius);
    }
    if cell("angle").is_some() || cell("axis_x").is_some() {
        let keys = maker.keys.body.outline.clone();
        let keys = OutlineKeys {
            angle: cell("angle").or(keys.angle),
            axis: vector(AXIS).or(keys.axis),
            ..keys
        };
        member.orientation = orientation(&keys, domain.dimensions)?;
    }
    if cell("qw").is_some() {
        let turn = TURN.map(|column| cell(column).unwrap_or(0.0));
        member.orientation = quaternion(turn, domain.dimensions)?;
    }
    drop_idle_cells(maker, &mut member, cell("px").is_some())?;
    if cell("px").is_some() {
        let angles = [cell("angle"), cell("qw"), maker.keys.body.outline.angle];
        align(&mut member, angles.iter().any(Option::is_some))?;
    }
    check_tumble_rate(&member, maker.surroundings)?;
    check_center(&member, domain)?;
    check_size(&member, domain)?;
    Ok(member)
}

/// Takes from a member what its row gives it in vain.
fn drop_idle_cells(maker: &Maker, member: &mut Particle, has_swim: bool) -> Checked {
    let (idle, is_free) = (&maker.surroundings.idle, member.freedom()[0]);
    if !is_free {
        let pushes = [("px", member.swim != DVec3::ZERO), ("drag", member.drag != 0.0)];
        let reason =
            if member.fixed { "on a fixed particle" } else { "beside a prescribed velocity" };
        idle.check(&pushes, &["fixed", "velocity"], reason)?;
        (member.swim, member.drag) = (DVec3::ZERO, 0.0);
    }
    if !(is_free && (has_swim || maker.has_speed() || member.swim != DVec3::ZERO)) {
        let (tumbles, reason) =
            ([("tumble_rate", member.tumble_rate != 0.0)], "on particles that do not swim");
        match maker.keys.speed {
            Some(_) => idle.note(&tumbles, reason),
            None => idle.check(&tumbles, &["fixed", "velocity", "swim"], reason)?,
        }
        member.tumble_rate = 0.0;
    }
    Ok(())
}

/// The turn of a quaternion that may have been written with few digits.
fn quaternion(entries: [f64; 4], dimensions: usize) -> Checked<DQuat> {
    const ROUND_OFF: f64 = 1e-2;
    let turn = DQuat::from_array(entries);
    if (turn.length() - 1.0).abs() > ROUND_OFF {
        return refuse("qw", "the quaternion is not of length 1. Normalise it.");
    } else if dimensions == 3 {
        return Ok(turn.normalize());
    }
    refuse_idle(&[("qx", turn.x.abs() > ROUND_OFF), ("qy", turn.y.abs() > ROUND_OFF)], "in 2D")?;
    Ok(DQuat::from_xyzw(0.0, 0.0, turn.z, turn.w).normalize())
}
