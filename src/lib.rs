//! Particles in a viscous fluid.
