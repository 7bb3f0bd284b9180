//! What all charts share: the SVG document, its title and legend, and the box with its axes.

use itertools::Itertools;

use super::axis::Scale;
use super::markup::{escape, path};

pub(super) const INK: &str = "#1f2933";
const GRID: &str = "#e4e7eb";
const FRAME: &str = "#9aa5b1";
const LINE_HEIGHT: f64 = 19.0;

/// The width of a chart, in pixels.
pub(super) const WIDTH: f64 = 560.0;

/// After Okabe and Ito: colours that colour-blind readers can tell apart.
pub(super) fn colour(index: usize) -> &'static str {
    const COLOURS: [&str; 8] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#52606d"];
    COLOURS[index % COLOURS.len()]
}

/// An estimate, since the reader's font is not known.
pub(super) fn text_width(text: &str) -> f64 {
    6.9 * text.chars().count() as f64
}

/// A rectangle in pixels.
#[derive(Clone, Copy)]
pub(super) struct Area {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Area {
    pub fn x(&self, fraction: f64) -> f64 {
        self.left + fraction * self.width
    }

    pub fn y(&self, fraction: f64) -> f64 {
        self.top + (1.0 - fraction) * self.height
    }

    pub fn attributes(&self) -> String {
        let Self { left, top, width, height } = self;
        format!(r#"x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}""#)
    }
}

/// A chart that is being drawn.
pub(super) struct Canvas {
    title: String,
    body: String,
    width: f64,
    /// The box that holds the data.
    pub area: Area,
    pub scales: [Scale; 2],
}

impl Canvas {
    /// Draws the title and the legend, and puts a box of this `size` under them.
    pub fn new(title: &str, width: f64, size: [f64; 2], scales: [Scale; 2], legend: &[(&str, String)]) -> Self {
        let area = Area { left: left_margin(&scales[1]), top: 12.0, width: size[0], height: size[1] };
        let mut canvas = Self { title: title.into(), body: String::new(), width, area, scales };
        if !title.is_empty() {
            canvas.text([10.0, 19.0], r#"font-size="14" font-weight="600""#, title);
            canvas.area.top += LINE_HEIGHT + 3.0;
        }
        if !legend.is_empty() {
            canvas.legend(legend);
        }
        canvas
    }

    /// Rows of names, each after its symbol: markup that is centred on the origin and up to 22 pixels wide.
    /// Entries with no name leave an empty row, so that the chart lines up with one that has names.
    fn legend(&mut self, entries: &[(&str, String)]) {
        let mut x = self.area.left;
        self.area.top += LINE_HEIGHT;
        for (name, symbol) in entries.iter().filter(|(name, _)| !name.is_empty()) {
            if x > self.area.left && x + 27.0 + text_width(name) > self.width {
                x = self.area.left;
                self.area.top += LINE_HEIGHT;
            }
            self.add(&format!(r#"<g transform="translate({:.1} {:.1})">{symbol}</g>"#, x + 11.0, self.area.top - 17.0));
            self.text([x + 27.0, self.area.top - 13.0], "", name);
            x += 39.0 + text_width(name);
        }
    }

    pub fn pixel(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [self.area.x(self.scales[0].fraction(x)), self.area.y(self.scales[1].fraction(y))]
    }

    /// Path data for closed polygons.
    pub fn polygons<'a>(&self, polygons: impl IntoIterator<Item = &'a Vec<[f64; 2]>>) -> String {
        let pixels = |polygon: &[[f64; 2]]| polygon.iter().map(|&point| self.pixel(point)).collect::<Vec<_>>();
        polygons.into_iter().filter(|polygon| !polygon.is_empty()).map(|polygon| path(&pixels(polygon)) + "Z").collect()
    }

    pub fn add(&mut self, markup: &str) {
        self.body.push_str(markup);
    }

    pub fn text(&mut self, [x, y]: [f64; 2], attributes: &str, text: &str) {
        self.add(&format!(r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#, escape(text)));
    }

    pub fn vertical_text(&mut self, [x, y]: [f64; 2], text: &str) {
        self.text([x, y], &format!(r#"text-anchor="middle" transform="rotate(-90 {x:.1} {y:.1})""#), text);
    }

    /// A line across the box at each tick of one `axis`.
    pub fn grid(&mut self, axis: usize) {
        let area = self.area;
        let line = |&(at, _): &(f64, String)| match axis {
            0 => format!("M{:.1} {:.1}v{:.1}", area.x(at), area.top, area.height),
            _ => format!("M{:.1} {:.1}h{:.1}", area.left, area.y(at), area.width),
        };
        self.add(&format!(r#"<path d="{}" stroke="{GRID}"/>"#, self.scales[axis].ticks.iter().map(line).join("")));
    }

    pub fn axes(&mut self) {
        let area = self.area;
        let [x, y] = self.scales.clone();
        let mut marks = String::new();
        let base = area.y(0.0);
        for (at, text) in &x.ticks {
            marks += &format!("M{:.1} {base:.1}v4", area.x(*at));
            self.text([area.x(*at), base + 17.0], r#"text-anchor="middle""#, text);
        }
        for (at, text) in &y.ticks {
            marks += &format!("M{:.1} {:.1}h-4", area.left, area.y(*at));
            self.text([area.left - 7.0, area.y(*at) + 4.0], r#"text-anchor="end""#, text);
        }
        self.add(&format!(r#"<path d="{marks}" stroke="{FRAME}"/>"#));
        self.add(&format!(r#"<rect {} fill="none" stroke="{FRAME}"/>"#, area.attributes()));
        self.text([area.x(0.5), base + 35.0], r#"text-anchor="middle""#, &x.label);
        self.vertical_text([area.left - widest_tick(&y) - 16.0, area.y(0.5)], &y.label);
    }

    /// Draws `markup`, cut off at the edge of the box.
    pub fn clipped(&mut self, markup: &str) {
        let Area { left, top, width, height } = self.area;
        let view = format!("{left:.1} {top:.1} {width:.1} {height:.1}");
        self.add(&format!(r#"<svg {} viewBox="{view}">{markup}</svg>"#, self.area.attributes()));
    }
}

/// One SVG document, with the `charts` from left to right.
pub(super) fn document(charts: &[Canvas]) -> String {
    document_in_rows(charts, usize::MAX)
}

pub(super) fn document_in_rows(charts: &[Canvas], columns: usize) -> String {
    let title = escape(&charts.iter().map(|chart| &chart.title).join(". "));
    let mut width = 0.0;
    let mut height = 0.0;
    let mut body = String::new();
    for row in charts.chunks(columns) {
        let mut left = 0.0;
        for chart in row {
            body.extend([&format!(r#"<g transform="translate({left} {height})">"#), &chart.body, "</g>"]);
            left += chart.width;
        }
        width = f64::max(width, left);
        height += row.iter().map(|chart| chart.area.y(0.0) + 44.0).fold(0.0, f64::max);
    }
    let class = if width > WIDTH { r#" class="wide""# } else { "" };
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\"{class} width=\"{width:.0}\" height=\"{height:.0}\" \
         viewBox=\"0 0 {width:.0} {height:.0}\" role=\"img\" aria-label=\"{title}\" fill=\"{INK}\" \
         font-family=\"system-ui,Helvetica,Arial,sans-serif\" font-size=\"12\">\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{body}</svg>\n"
    )
}

pub(super) fn widest_tick(scale: &Scale) -> f64 {
    scale.ticks.iter().map(|(_, text)| text_width(text)).fold(0.0, f64::max)
}

/// The room that a vertical axis needs. Most charts get the same, so that they line up.
pub(super) fn left_margin(scale: &Scale) -> f64 {
    (widest_tick(scale) + 34.0).clamp(64.0, WIDTH / 2.0)
}
