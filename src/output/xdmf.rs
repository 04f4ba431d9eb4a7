//! XDMF 2 time series, which tell ParaView what the snapshots hold. Rank 0 alone uses them.
//!
//! They name files relative to the output folder, so no text of the user's gets into the XML and
//! the folder can be moved. XDMF lists the axes in the order z, y, x.

use std::collections::BTreeMap;
use std::path::PathBuf;

use glam::DVec3;

use super::folder::{cannot, remove, replace};

const OPENING: &str = r#"<?xml version="1.0"?>
<Xdmf Version="2.0">
<Domain>
<Grid Name="series" GridType="Collection" CollectionType="Temporal">
"#;
const CLOSING: &str = "</Grid>\n</Domain>\n</Xdmf>\n";
const FRAME_OPENING: &str = r#"  <Grid Name="step_"#;
const FRAME_CLOSING: &str = "  </Grid>\n";

/// A file that lists one frame per step.
pub struct Series {
    path: PathBuf,
    frames: BTreeMap<u64, String>,
}

impl Series {
    /// Reads a series, if there is one, and drops its frames after a step.
    pub fn open(path: PathBuf, last_step: u64) -> Result<Self, String> {
        let mut series = Self { path, frames: BTreeMap::new() };
        if series.path.exists() {
            let text = std::fs::read_to_string(&series.path);
            let text = text.map_err(cannot("read", &series.path))?;
            let frame = |text: &str| {
                let step: u64 = text.split_once('"')?.0.parse().ok()?;
                let body = text.split_once(FRAME_CLOSING)?.0;
                (step <= last_step).then(|| (step, format!("{FRAME_OPENING}{body}{FRAME_CLOSING}")))
            };
            series.frames = text.split(FRAME_OPENING).filter_map(frame).collect();
            series.save()?;
        }
        Ok(series)
    }

    pub fn holds(&self, step: u64) -> bool {
        self.frames.contains_key(&step)
    }

    pub fn push(&mut self, step: u64, frame: String) -> Result<(), String> {
        self.frames.insert(step, frame);
        self.save()
    }

    fn save(&self) -> Result<(), String> {
        if self.frames.is_empty() {
            return remove(&self.path);
        }
        let frames: String = self.frames.values().map(String::as_str).collect();
        replace(&self.path, format!("{OPENING}{frames}{CLOSING}").as_bytes())
    }
}

/// A dataset with some numbers for each cell or point.
pub struct Array {
    pub name: String,
    pub components: usize,
}

impl Array {
    /// Its shape over a grid or a list of the given shape.
    pub fn shape(&self, places: &[usize]) -> Vec<usize> {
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
    pub fn grid(&self, [nx, ny, nz]: [usize; 3], spacing: DVec3, arrays: &[Array]) -> String {
        let points = joined(&[nz + 1, ny + 1, nx + 1]);
        let DVec3 { x, y, z } = spacing;
        let triple = r#"<DataItem Dimensions="3" NumberType="Float" Precision="8" Format="XML">"#;
        let mesh = format!(
            r#"    <Topology TopologyType="3DCoRectMesh" Dimensions="{points}"/>
    <Geometry GeometryType="ORIGIN_DXDYDZ">
      {triple}0 0 0</DataItem>
      {triple}{z:e} {y:e} {x:e}</DataItem>
    </Geometry>
"#
        );
        self.enclose(mesh + &self.attributes("Cell", "", &[nz, ny, nx], arrays))
    }

    /// The particles, as data on points.
    pub fn points(&self, count: usize, arrays: &[Array]) -> String {
        let positions = self.data_item("particles/position", &[count, 3]);
        let mesh = format!(
            r#"    <Topology TopologyType="Polyvertex" NumberOfElements="{count}" NodesPerElement="1"/>
    <Geometry GeometryType="XYZ">
      {positions}
    </Geometry>
"#
        );
        self.enclose(mesh + &self.attributes("Node", "particles/", &[count], arrays))
    }

    fn enclose(&self, body: String) -> String {
        let Self { step, time, .. } = self;
        let opening = format!(r#"{FRAME_OPENING}{step}" GridType="Uniform">"#);
        format!("{opening}\n    <Time Value=\"{time:e}\"/>\n{body}{FRAME_CLOSING}")
    }

    fn attributes(&self, center: &str, group: &str, places: &[usize], arrays: &[Array]) -> String {
        let attribute = |array: &Array| {
            let name = &array.name;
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
