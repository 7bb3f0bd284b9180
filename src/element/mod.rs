//! Bases, geometry and the SIMD kernels.
