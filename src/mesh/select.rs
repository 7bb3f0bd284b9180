//! The nodes that a selector names.

use super::Mesh;
use crate::case::{Extent, Selector, SelectorPart, suggestion, with_unit};
use crate::error::Result;

impl Mesh {
    /// *Collective.* Whether each node is selected. A periodic node is selected when any of its images is.
    pub fn select(&self, selector: &Selector) -> Result<Vec<bool>> {
        let subdomain = &self.subdomain;
        let mut selected = vec![0_u8; subdomain.node_count()];
        for part in &selector.parts {
            let mut found = false;
            let mut mark = |node: usize| (selected[node], found) = (1, true);
            match part {
                SelectorPart::Box(extent) => self.nodes_within(extent).for_each(mark),
                SelectorPart::Face(face) => {
                    let mut extent = subdomain.bounds;
                    extent[face.axis] = [extent[face.axis][face.end]; 2];
                    self.nodes_within(&extent).for_each(mark);
                }
                SelectorPart::Group(name) => {
                    subdomain.groups.get(name).into_iter().flatten().for_each(|&node| mark(node as usize));
                }
            }
            if !self.world().any(found) {
                return Err(selector.place.error("this selector selects no nodes", self.why_empty(part)));
            }
        }
        self.halo.max(&mut selected);
        Ok(selected.into_iter().map(|mark| mark == 1).collect())
    }

    fn nodes_within(&self, extent: &Extent) -> impl Iterator<Item = usize> {
        let tolerance = self.subdomain.tolerance();
        let [x, y, z] = extent.map(|[low, high]| low - tolerance..=high + tolerance);
        let inside = move |point: &[f64; 3]| z.contains(&point[2]) && y.contains(&point[1]) && x.contains(&point[0]);
        self.subdomain.points.iter().enumerate().filter(move |(_, point)| inside(point)).map(|(node, _)| node)
    }

    fn why_empty(&self, part: &SelectorPart) -> String {
        match part {
            SelectorPart::Group(name) if !self.subdomain.groups.contains_key(name) => {
                let known = self.subdomain.groups.keys().map(String::as_str);
                format!("the mesh file has no physical group `{name}`; {}", suggestion(name, known))
            }
            SelectorPart::Group(name) => format!("no cell touches the physical group `{name}`"),
            SelectorPart::Box(extent) => self.describe_bounds(extent),
            SelectorPart::Face(_) => self.describe_bounds(&self.subdomain.bounds),
        }
    }

    /// For a box that holds no part of the mesh: where the mesh is, along the axes on which the box misses it.
    pub fn describe_bounds(&self, missed: &Extent) -> String {
        let bounds = self.subdomain.bounds;
        let span = |axis: usize| {
            let [low, high] = bounds[axis].map(|x| with_unit(x, "m"));
            format!("{} = {low} to {high}", ["x", "y", "z"][axis])
        };
        let misses = |&axis: &usize| missed[axis][1] < bounds[axis][0] || bounds[axis][1] < missed[axis][0];
        match (0..3).filter(misses).map(span).collect::<Vec<_>>().join(", ") {
            spans if spans.is_empty() => {
                format!("the mesh spans {}, but not this part", [0, 1, 2].map(span).join(", "))
            }
            spans => format!("the mesh spans {spans}"),
        }
    }
}
