//! Small self-contained SVG charts: lines, stacked bars and heat maps. They need no fonts, threads or scripts.

mod axis;
mod bars;
mod canvas;
mod heat_map;
mod lines;

pub(crate) use axis::Axis;
pub(crate) use bars::Bars;
pub(crate) use canvas::escape;
pub(crate) use heat_map::{ColourMap, HeatMap};
pub(crate) use lines::{Lines, Marker, Series, Stroke};
