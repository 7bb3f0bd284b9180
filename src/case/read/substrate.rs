//! The blocks that metal may lie on, and the patterns that transducers, gratings and layouts draw there.

use super::geometry::THINNEST_FRACTION;
use super::materials::Materials;
use crate::case::document::{Quantity, Text};
use crate::case::{Drive, Place, Region};
use crate::error::Result;
use crate::spatial::planar::{Rectangle, overlap, subtract};
use crate::spatial::{Extent, Tree, union};
use crate::units::{LENGTH, spell_range};

/// An electrode before it is wired. Metal is one of its own unless an `[[electrode]]` selects it by its name.
pub(super) struct Conductor {
    pub name: String,
    /// What its own table wires it to.
    pub drive: Option<Drive>,
    /// What it is wired to if nothing else says.
    pub fallback: Option<Drive>,
    pub place: Place,
}

impl Conductor {
    pub fn new(name: String, fallback: Drive, place: &Place) -> Self {
        Self { name, drive: None, fallback: Some(fallback), place: place.clone() }
    }
}

/// The metal of one table.
pub(super) struct Pattern {
    /// What messages call it.
    pub what: &'static str,
    pub pieces: Vec<(Conductor, Vec<Rectangle>)>,
    /// The height of its underside.
    pub z: f64,
    /// The thickness and the material, unless it is thin.
    pub film: Option<(f64, Region)>,
    pub place: Place,
}

pub(super) struct Substrate<'a> {
    /// Each with whether it is solid. The later wins.
    pub blocks: Vec<(Extent, bool)>,
    /// `mesh.size`.
    pub size: [f64; 3],
    pub materials: &'a Materials,
}

impl Substrate<'_> {
    pub fn film(&self, thickness: &Option<Quantity>, metal: &Option<Text>) -> Result<Option<(f64, Region)>> {
        let region = metal.as_ref().map(|metal| self.materials.region(metal.clone(), metal, [0.0; 3]));
        match (thickness, region.transpose()?) {
            (None, None) => Ok(None),
            (None, Some(region)) => Err(region.place.error("this metal needs a `thickness`", "0 makes it thin")),
            (Some(thickness), _) if thickness.not_negative(LENGTH)? == 0.0 => Ok(None),
            (Some(thickness), None) => Err(thickness.error("a `thickness` needs a `metal`", "such as \"Al\"")),
            (Some(_), Some(region)) if !region.material.is_solid() => Err(region.place.error("a metal is a solid", "")),
            (Some(thickness), Some(region)) => Ok(Some((thickness.length()?, region))),
        }
    }

    /// The height of the uppermost solid at `x` (and at `y` and `z`, where given), and how far it reaches in x and y.
    pub fn surface(&self, point: [Option<f64>; 3]) -> Option<(f64, Rectangle)> {
        let sliver = self.slivers();
        let holds = |extent: &Extent, axis: usize| {
            point[axis].is_none_or(|x| extent[axis][0] - sliver[axis] <= x && x <= extent[axis][1] + sliver[axis])
        };
        let solids = || self.blocks.iter().filter(|block| block.1).map(|block| block.0);
        let under = || solids().filter(|extent| (0..3).all(|axis| holds(extent, axis)));
        let top = under().map(|extent| extent[2][1]).reduce(f64::max)?;
        let [x, y, _] = union(under().filter(|extent| extent[2][1] >= top - sliver[2]));
        Some((point[2].unwrap_or(top), [x, y]))
    }

    pub fn solid_bounds(&self) -> Extent {
        union(self.blocks.iter().filter(|block| block.1).map(|block| block.0))
    }

    /// For the label of an error.
    pub fn reach(&self) -> String {
        let [x, y, z] = self.solid_bounds().map(spell_range);
        format!("the solids span x = {x}, y = {y} and z = {z}")
    }

    /// Lengths that the grid does not tell from zero.
    pub fn slivers(&self) -> [f64; 3] {
        union(self.blocks.iter().map(|block| block.0)).map(|[low, high]| THINNEST_FRACTION / 10.0 * (high - low))
    }

    /// A part of the `rectangles` that has no solid at the height `z`.
    pub fn bare_part(&self, rectangles: impl Iterator<Item = Rectangle>, z: f64) -> Option<Rectangle> {
        let level = self.blocks.iter().filter(|(extent, _)| extent[2][0] < z && z < extent[2][1]);
        let level: Vec<(Rectangle, bool)> = level.map(|&([x, y, _], is_solid)| ([x, y], is_solid)).collect();
        let tree = Tree::new(level.iter().map(|block| block.0));
        let [sliver_x, sliver_y, _] = self.slivers();
        let sliver = sliver_x.min(sliver_y);
        let mut pieces: Vec<Rectangle> = rectangles.collect();
        pieces.reverse();
        while let Some(piece) = pieces.pop() {
            let last = tree.meeting(&piece).into_iter().filter(|&index| overlap(&level[index].0, &piece, sliver)).max();
            match last.map(|index| level[index]) {
                Some((block, true)) => pieces.extend(subtract(piece, block, sliver)),
                Some((block, false)) => {
                    return Some([0, 1].map(|axis| piece[axis].map(|x| x.clamp(block[axis][0], block[axis][1]))));
                }
                None => return Some(piece),
            }
        }
        None
    }
}
