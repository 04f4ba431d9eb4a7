//! What the keys of a particle are checked against.

use super::idle::Idle;
use crate::case::{Domain, ElasticForm, Fluid, Formulation};

pub struct Surroundings<'a> {
    pub domain: &'a Domain,
    pub fluid: &'a Fluid,
    pub formulation: Formulation,
    pub elastic_form: ElasticForm,
    pub has_obstacles: bool,
    pub has_free_particles: bool,
    pub step: f64,
    pub end: f64,
    pub idle: Idle<'a>,
}
