//! Small self-contained SVG charts: lines, bars, drawings and heat maps. They need no fonts, threads or scripts.

mod axis;
mod bars;
mod canvas;
mod colour_map;
mod drawing;
mod heat_map;
mod lines;
mod markup;
mod view;

pub use axis::Axis;
pub(crate) use bars::bar_chart;
pub(crate) use drawing::{Silhouette, drawing};
pub(crate) use heat_map::HeatMap;
pub use lines::{Lines, Marker, Series, Stroke};
pub(crate) use view::View;
