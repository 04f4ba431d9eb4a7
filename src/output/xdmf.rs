//! XDMF 2 time series, which tell ParaView what the snapshots hold. Rank 0 alone uses them.
//!
//! They name files relative to the output folder, so no text of the user's gets into the XML and
//! the folder can be moved. XDMF lists sizes in the order z, y, x. Readers disagree on the order
//! of a uniform grid's spacings, so the coordinates along each axis are given in full, once.

use std::collections::BTreeMap;
use std::fs::OpenOptions;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use decomposition::store::retry;
use glam::DVec3;

use super::folder::{cannot, read, remove, replace};

/// That of the particles in a file.
pub const GROUP: &str = "particles/";

const OPENING: &str = r#"<?xml version="1.0"?>
<Xdmf Version="2.0" xmlns:xi="http://www.w3.org/2001/XInclude">
<Domain>
"#;
const SERIES_OPENING: &str = r#"<Grid Name="series" GridType="Collection" CollectionType="Temporal">
"#;
const CLOSING: &str = "</Grid>\n</Domain>\n</Xdmf>\n";
const FRAME_OPENING: &str = r#"  <Grid Name="step_"#;
const FRAME_CLOSING: &str = "  </Grid>\n";

/// The geometry of every frame of the fields, which stands before the first. XDMF's own
/// `Reference` would be plainer, but ParaView's XDMF 3 readers crash on it.
const GEOMETRY: &str = "    <xi:include xpointer=\"xpointer(/Xdmf/Domain/Geometry)\"/>\n";

/// The text of a frame, and that which it shares with all others.
pub struct Entry {
    shared: String,
    frame: String,
}

/// A file that lists one frame per step.
pub struct Series {
    path: PathBuf,
    shared: String,
    frames: BTreeMap<u64, String>,
}

impl Series {
    /// Reads a series, if there is one, and drops its frames from a step on.
    pub fn open(path: PathBuf, cut_from: u64) -> Result<Self, String> {
        let mut series = Self { path, shared: String::new(), frames: BTreeMap::new() };
        if let Some(text) = read(&series.path)? {
            let text = String::from_utf8_lossy(&text);
            let shared = text.strip_prefix(OPENING).and_then(|t| t.split_once(SERIES_OPENING));
            series.shared = shared.unwrap_or_default().0.to_owned();
            let frame = |text: &str| {
                let step: u64 = text.split_once('"')?.0.parse().ok()?;
                let body = text.split_once(FRAME_CLOSING)?.0;
                (step < cut_from).then(|| (step, format!("{FRAME_OPENING}{body}{FRAME_CLOSING}")))
            };
            series.frames = text.split(FRAME_OPENING).filter_map(frame).collect();
            series.save()?;
        }
        Ok(series)
    }

    pub fn holds(&self, step: u64) -> bool {
        self.frames.contains_key(&step)
    }

    pub fn push(&mut self, step: u64, entry: Entry) -> Result<(), String> {
        if self.shared != entry.shared {
            self.shared = entry.shared;
            self.frames.values_mut().for_each(make_rectilinear);
        }
        self.frames.insert(step, entry.frame);
        self.save()
    }

    /// Adds a last frame without writing the others again, for a series that grows long. What a kill
    /// leaves of it, [`Series::open`] mends.
    pub fn append(&mut self, step: u64, entry: Entry) -> Result<(), String> {
        if self.frames.last_key_value().is_none_or(|(&last, _)| last >= step) {
            return self.push(step, entry);
        }
        let before = [OPENING, &self.shared, SERIES_OPENING].into_iter();
        let end: usize = before.chain(self.frames.values().map(String::as_str)).map(str::len).sum();
        let ending = [&entry.frame, CLOSING].concat();
        let write = || {
            OpenOptions::new()
                .write(true)
                .open(&self.path)?
                .write_all_at(ending.as_bytes(), end as u64)
        };
        retry(write).map_err(cannot("write", &self.path))?;
        self.frames.insert(step, entry.frame);
        Ok(())
    }

    fn save(&self) -> Result<(), String> {
        if self.frames.is_empty() {
            return remove(&self.path);
        }
        let frames: String = self.frames.values().map(String::as_str).collect();
        let text = [OPENING, &self.shared, SERIES_OPENING, &frames, CLOSING].concat();
        replace(&self.path, text.as_bytes())
    }
}

/// Rewrites a frame of release 0.1, since a reader takes one kind of mesh for a whole series.
fn make_rectilinear(frame: &mut String) {
    if let Some((before, rest)) = frame.split_once("    <Geometry GeometryType=\"ORIGIN_DXDYDZ\">")
        && let Some((_, after)) = rest.split_once("</Geometry>\n")
    {
        *frame = [&before.replace("3DCoRectMesh", "3DRectMesh"), GEOMETRY, after].concat();
    }
}

/// A dataset with some numbers for each cell or point.
pub struct Array {
    /// With its slash, or empty.
    pub group: &'static str,
    pub name: String,
    pub components: usize,
}

impl Array {
    /// Its shape over a grid or a list of the given shape.
    fn shape(&self, places: &[usize]) -> Vec<usize> {
        places.iter().copied().chain((self.components > 1).then_some(self.components)).collect()
    }
}

/// One snapshot.
pub struct Frame {
    pub step: u64,
    pub time: f64,
    pub file: String,
}

impl Frame {
    /// The fields, as data on the cells of a uniform grid.
    pub fn grid(&self, [nx, ny, nz]: [usize; 3], spacing: DVec3, arrays: &[Array]) -> Entry {
        let axis = |(cells, spacing): (usize, f64)| {
            let faces: Vec<_> = (0..=cells).map(|n| format!("{:e}", n as f64 * spacing)).collect();
            let kind = r#"NumberType="Float" Precision="8" Format="XML""#;
            let opening = format!(r#"  <DataItem Dimensions="{}" {kind}>"#, cells + 1);
            format!("{opening}{}</DataItem>\n", faces.join(" "))
        };
        let axes = [(nx, spacing.x), (ny, spacing.y), (nz, spacing.z)].map(axis).concat();
        let points = joined(&[nz + 1, ny + 1, nx + 1]);
        let topology =
            format!(r#"    <Topology TopologyType="3DRectMesh" Dimensions="{points}"/>"#);
        let data = self.attributes("Cell", &[nz, ny, nx], arrays);
        let frame = self.enclose(format!("{topology}\n{GEOMETRY}{data}"));
        Entry { shared: format!("<Geometry GeometryType=\"VXVYVZ\">\n{axes}</Geometry>\n"), frame }
    }

    /// The particles, as data on points.
    pub fn points(&self, count: usize, arrays: &[Array]) -> Entry {
        let positions = self.data_item(&format!("{GROUP}position"), &[count, 3]);
        let mesh = format!(
            r#"    <Topology TopologyType="Polyvertex" NumberOfElements="{count}" NodesPerElement="1"/>
    <Geometry GeometryType="XYZ">
      {positions}
    </Geometry>
"#
        );
        let frame = self.enclose(mesh + &self.attributes("Node", &[count], arrays));
        Entry { shared: String::new(), frame }
    }

    fn enclose(&self, body: String) -> String {
        let Self { step, time, .. } = self;
        let opening = format!(r#"{FRAME_OPENING}{step}" GridType="Uniform">"#);
        format!("{opening}\n    <Time Value=\"{time:e}\"/>\n{body}{FRAME_CLOSING}")
    }

    fn attributes(&self, center: &str, places: &[usize], arrays: &[Array]) -> String {
        let attribute = |array: &Array| {
            let Array { group, name, .. } = array;
            let (kind, shape) = match array.components {
                1 => ("Scalar", array.shape(places)),
                3 => ("Vector", array.shape(places)),
                // Readers take the last two axes as those of the matrix.
                _ => ("Matrix", array.shape(&[places, &[1]].concat())),
            };
            let data = self.data_item(&format!("{group}{name}"), &shape);
            format!(
                r#"    <Attribute Name="{name}" AttributeType="{kind}" Center="{center}">
      {data}
    </Attribute>
"#
            )
        };
        arrays.iter().map(attribute).collect()
    }

    fn data_item(&self, dataset: &str, shape: &[usize]) -> String {
        let (shape, file) = (joined(shape), &self.file);
        let kind = r#"NumberType="Float" Precision="8" Format="HDF""#;
        format!(r#"<DataItem Dimensions="{shape}" {kind}>{file}:/{dataset}</DataItem>"#)
    }
}

fn joined(counts: &[usize]) -> String {
    counts.iter().map(usize::to_string).collect::<Vec<_>>().join(" ")
}
