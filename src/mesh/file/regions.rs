//! The solid elements of a file, each once, and the region of the case that each belongs to.

use std::collections::{BTreeMap, BTreeSet};

use super::kinds::Figure;
use super::reader::{Contents, Element, Label};
use super::topology::{VertexSets, key};
use super::{Fault, NONE};
use crate::case::Region;

const MOST_GROUPS: usize = 10_000;

/// The solids, in the order of the file.
pub(super) struct Solids {
    /// Indices into `Contents::elements`.
    pub elements: Vec<u32>,
    pub regions: Vec<u32>,
    /// The solid that each element of the file is. Format 2.2 repeats an element for each group that holds it.
    pub of_element: Vec<u32>,
}

/// The physical groups that hold any element.
pub(super) fn labels(contents: &Contents) -> Result<BTreeSet<Label>, Fault> {
    let mut labels = BTreeSet::new();
    contents.elements.iter().for_each(|element| labels.extend(contents.groups_of(element)));
    if labels.len() > MOST_GROUPS {
        return Err(Fault::new(
            format!("it has {} physical groups", labels.len()),
            format!("the limit is {MOST_GROUPS}"),
        ));
    }
    Ok(labels)
}

/// The groups among `labels` that have this name or, if none has, this tag.
pub(super) fn named(contents: &Contents, labels: &BTreeSet<Label>, name: &str) -> Vec<Label> {
    let has_name = |label: &Label| contents.names.get(label).is_some_and(|known| known == name);
    let by_name: Vec<Label> = labels.iter().copied().filter(has_name).collect();
    let by_tag = labels.iter().copied().filter(|&(_, tag)| name.parse() == Ok(tag));
    if by_name.is_empty() { by_tag.collect() } else { by_name }
}

/// The fault, if a group of this name holds no element because of how the file was saved.
pub(super) fn lost_group(contents: &Contents, labels: &BTreeSet<Label>, name: &str) -> Option<Fault> {
    let is_listed = contents.names.iter().any(|(label, known)| known == name || name.parse() == Ok(label.1));
    let may_be_cleared = labels.is_empty() && !contents.is_version_4;
    let save_all = "`Mesh.SaveAll` (or `-save_all`) in format 2.2 clears the groups, so save as 4.1 or without SaveAll";
    let listed = format!("it lists the physical group {name:?}, but no element is in it");
    match (is_listed, may_be_cleared) {
        _ if !named(contents, labels, name).is_empty() => None,
        (true, true) => Some(Fault::new(listed, save_all)),
        (true, false) => {
            Some(Fault::new(listed, "in Gmsh, define the group after any Boolean operation, and mesh again"))
        }
        (false, true) => {
            let advice = format!("a [[region]] with name = \"*\" takes every cell; if it had groups: {save_all}");
            Some(Fault::new(format!("it has no physical group {name:?}, nor any other"), advice))
        }
        (false, false) => None,
    }
}

/// A group as a case would write it.
fn spelling(contents: &Contents, label: Label) -> String {
    contents.names.get(&label).map_or_else(|| label.1.to_string(), |name| format!("{name:?}"))
}

impl Solids {
    /// Where two regions name a cell, the later wins.
    pub fn new(contents: &Contents, labels: &BTreeSet<Label>, regions: &[Region]) -> Result<Self, Fault> {
        let mut solids = Self::distinct(contents)?;
        let volumes: BTreeSet<Label> = labels.iter().copied().filter(|label| label.0 == 3).collect();
        let mut region_of = BTreeMap::new();
        let mut rest = None;
        for (region, index) in regions.iter().zip(0..) {
            match named(contents, &volumes, &region.name) {
                _ if region.name == "*" => rest = Some(index),
                found if found.is_empty() => return Err(unknown_volume(contents, labels, &volumes, region)),
                found => region_of.extend(found.into_iter().map(|label| (label, index))),
            }
        }
        let mut chosen: Vec<Option<u32>> = vec![None; solids.elements.len()];
        for (element, &solid) in contents.elements.iter().zip(&solids.of_element).filter(|pair| *pair.1 != NONE) {
            let named = contents.groups_of(element).filter_map(|label| region_of.get(&label).copied());
            chosen[solid as usize] = chosen[solid as usize].max(named.max());
        }
        for (region, &element) in chosen.into_iter().zip(&solids.elements) {
            solids.regions.push(region.or(rest).ok_or_else(|| no_material(contents, element))?);
        }
        Ok(solids)
    }

    pub fn iter<'a>(&'a self, contents: &'a Contents) -> impl Iterator<Item = &'a Element> + Clone {
        self.elements.iter().map(|&element| &contents.elements[element as usize])
    }

    /// Such as `20 tetrahedra and 6 prisms, split into 116 hexahedra`.
    pub fn census(&self, contents: &Contents, hexahedra: usize) -> String {
        let figures =
            [(Figure::Hexahedron, "hexahedra"), (Figure::Tetrahedron, "tetrahedra"), (Figure::Prism, "prisms")];
        let counts = figures.into_iter().filter_map(|(figure, name)| {
            let count = self.iter(contents).filter(|element| element.kind.figure == figure).count();
            (count > 0).then(|| format!("{count} {name}"))
        });
        let text = counts.collect::<Vec<_>>().join(" and ");
        if hexahedra == self.elements.len() { text } else { format!("{text}, split into {hexahedra} hexahedra") }
    }

    fn distinct(contents: &Contents) -> Result<Self, Fault> {
        let is_solid = |element: &&Element| element.dimension() == 3;
        let corners = |element| contents.corners_of(element).iter().copied();
        let keys = contents.elements.iter().filter(is_solid).map(|element| key(corners(element)));
        let sets = VertexSets::<8>::new(contents.points.len(), keys);
        if sets.len() == 0 {
            return Err(no_solids(contents));
        }
        let mut solid_of_set = vec![NONE; sets.len()];
        let mut elements = Vec::new();
        let mut of_element = vec![NONE; contents.elements.len()];
        for (index, element) in contents.elements.iter().enumerate().filter(|(_, element)| is_solid(element)) {
            if key::<8>(corners(element)).windows(2).any(|pair| pair[0] == pair[1] && pair[0] != NONE) {
                let advice = "save a collapsed hexahedron as the prism or the tetrahedron that it is";
                return Err(Fault::new(format!("{element} is degenerate: it has one node at two corners"), advice));
            }
            let solid = &mut solid_of_set[sets.find(corners(element)).expect("every solid was filed")];
            if *solid == NONE {
                *solid = elements.len() as u32;
                elements.push(index as u32);
            }
            of_element[index] = *solid;
        }
        Ok(Self { elements, regions: Vec::new(), of_element })
    }
}

fn no_solids(contents: &Contents) -> Fault {
    let advice = "mesh in three dimensions (`gmsh -3`); where there is any physical group, Gmsh saves only the \
                  volumes that are in a `Physical Volume`";
    match contents.elements.iter().map(Element::dimension).max() {
        None => Fault::new("it has no elements", "the file is truncated, or was saved before meshing (`gmsh -3`)"),
        Some(2) => Fault::new("it has only surfaces, and no volume cells", advice),
        Some(_) => Fault::new("it has only points and lines, and no volume cells", advice),
    }
}

fn no_material(contents: &Contents, element: u32) -> Fault {
    let element = &contents.elements[element as usize];
    let advice = match contents.groups_of(element).next() {
        Some(label) => format!("add a [[region]] with name = {}, or with name = \"*\"", spelling(contents, label)),
        None => "it is in no physical volume; a [[region]] with name = \"*\" takes every such cell".into(),
    };
    Fault::new(format!("{element} has no material"), advice)
}

fn unknown_volume(contents: &Contents, labels: &BTreeSet<Label>, volumes: &BTreeSet<Label>, region: &Region) -> Fault {
    if let Some(fault) = lost_group(contents, labels, &region.name) {
        return fault.at(&region.place);
    }
    let mut known: Vec<String> = volumes.iter().map(|&label| spelling(contents, label)).collect();
    known.sort_by_cached_key(|name| strsim::levenshtein(name.trim_matches('"'), &region.name));
    let advice = match known.len() {
        _ if !named(contents, labels, &region.name).is_empty() => "that group holds no volume cells".into(),
        0 => "no cell is in a physical volume; name = \"*\" takes them all".into(),
        1..=8 => format!("it has {}", known.join(", ")),
        _ => format!("the nearest are {}", known[..8].join(", ")),
    };
    Fault::new(format!("it has no physical volume {:?}", region.name), advice).at(&region.place)
}
