//! What all charts share: the SVG document, its title and legend, and the box with its axes.

use super::axis::Scale;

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

/// Makes `text` safe between tags and in a quoted attribute, in HTML and in SVG.
pub(crate) fn escape(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for symbol in text.chars() {
        match symbol {
            '&' => safe.push_str("&amp;"),
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            '"' => safe.push_str("&quot;"),
            '\'' => safe.push_str("&#39;"),
            _ if symbol.is_control() && symbol != '\n' => safe.push(' '),
            _ => safe.push(symbol),
        }
    }
    safe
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

/// A chart that is being drawn, from the top down.
pub(super) struct Canvas {
    title: String,
    body: String,
    width: f64,
    /// How far down the drawing reaches.
    bottom: f64,
}

impl Canvas {
    pub fn new(title: &str, width: f64) -> Self {
        let mut canvas = Self { title: escape(title), body: String::new(), width, bottom: 4.0 };
        if !title.is_empty() {
            canvas.text([10.0, 19.0], r#"font-size="14" font-weight="600""#, title);
            canvas.bottom += LINE_HEIGHT + 3.0;
        }
        canvas
    }

    /// The `charts` from left to right.
    pub fn row(charts: impl Iterator<Item = Self>) -> Self {
        let mut row = Self::new("", 0.0);
        for Self { title, body, width, bottom } in charts {
            row.add(&format!(r#"<g transform="translate({})">{body}</g>"#, row.width));
            row.title.extend([&title, ". "]);
            (row.width, row.bottom) = (row.width + width, row.bottom.max(bottom));
        }
        row
    }

    pub fn add(&mut self, markup: &str) {
        self.body.push_str(markup);
    }

    pub fn text(&mut self, [x, y]: [f64; 2], attributes: &str, text: &str) {
        self.add(&format!(r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#, escape(text)));
    }

    pub fn upright_text(&mut self, [x, y]: [f64; 2], text: &str) {
        self.text([x, y], &format!(r#"text-anchor="middle" transform="rotate(-90 {x:.1} {y:.1})""#), text);
    }

    /// Rows of names, each after its symbol: markup that is centred on the origin and up to 22 pixels wide.
    pub fn legend<'a>(&mut self, left: f64, entries: impl IntoIterator<Item = (&'a str, String)>) {
        let mut x = f64::INFINITY;
        for (name, symbol) in entries.into_iter().filter(|(name, _)| !name.is_empty()) {
            if x + 27.0 + text_width(name) > self.width {
                (x, self.bottom) = (left, self.bottom + LINE_HEIGHT);
            }
            self.add(&format!(r#"<g transform="translate({:.1} {:.1})">{symbol}</g>"#, x + 11.0, self.bottom - 9.0));
            self.text([x + 27.0, self.bottom - 5.0], "", name);
            x += 39.0 + text_width(name);
        }
    }

    /// Leaves room for a row of the legend, so that charts with and without one line up.
    pub fn level_with_legends(&mut self) {
        self.bottom = self.bottom.max(2.0 * LINE_HEIGHT + 7.0);
    }

    /// Takes room for the data and for the axis under them.
    pub fn reserve(&mut self, left: f64, [width, height]: [f64; 2]) -> Area {
        let area = Area { left, top: self.bottom + 8.0, width, height };
        self.bottom = area.top + height + 44.0;
        area
    }

    pub fn grid(&mut self, area: Area, x_ticks: &[(f64, String)], y_ticks: &[(f64, String)]) {
        let upright = x_ticks.iter().map(|(at, _)| format!("M{:.1} {:.1}v{:.1}", area.x(*at), area.top, area.height));
        let level = y_ticks.iter().map(|(at, _)| format!("M{:.1} {:.1}h{:.1}", area.left, area.y(*at), area.width));
        self.add(&format!(r#"<path d="{}" stroke="{GRID}"/>"#, upright.chain(level).collect::<String>()));
    }

    pub fn frame(&mut self, area: Area) {
        self.add(&format!(r#"<rect {} fill="none" stroke="{FRAME}"/>"#, area.attributes()));
    }

    pub fn axes(&mut self, area: Area, x: &Scale, y: &Scale) {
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
        self.frame(area);
        self.text([area.x(0.5), base + 35.0], r#"text-anchor="middle""#, &x.label);
        self.upright_text([area.left - widest_tick(y) - 16.0, area.y(0.5)], &y.label);
    }

    /// Draws `markup`, cut off at the edge of `area`.
    pub fn clipped(&mut self, area: Area, markup: &str) {
        let Area { left, top, width, height } = area;
        let view = format!("{left:.1} {top:.1} {width:.1} {height:.1}");
        self.add(&format!(r#"<svg {} viewBox="{view}">{markup}</svg>"#, area.attributes()));
    }

    pub fn finish(self) -> String {
        let Self { title, body, width, bottom } = self;
        let class = if width > WIDTH { r#" class="wide""# } else { "" };
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\"{class} width=\"{width:.0}\" height=\"{bottom:.0}\" \
             viewBox=\"0 0 {width:.0} {bottom:.0}\" role=\"img\" aria-label=\"{title}\" fill=\"{INK}\" \
             font-family=\"system-ui,Helvetica,Arial,sans-serif\" font-size=\"12\">\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{body}</svg>\n"
        )
    }
}

pub(super) fn widest_tick(scale: &Scale) -> f64 {
    scale.ticks.iter().map(|(_, text)| text_width(text)).fold(0.0, f64::max)
}

/// The room that an upright axis needs. Most charts get the same, so that they line up.
pub(super) fn left_margin(scale: &Scale) -> f64 {
    (widest_tick(scale) + 34.0).max(64.0)
}

/// Pictures of which one shows at a time. A page's script may show another by moving the `display` attributes.
pub(super) fn film(frames: impl IntoIterator<Item = String>, shown: usize) -> String {
    let mut markup = String::from(r#"<g class="film">"#);
    for (index, frame) in frames.into_iter().enumerate() {
        markup.extend([if index == shown { "<g>" } else { r#"<g display="none">"# }, &frame, "</g>"]);
    }
    markup + "</g>"
}

/// Path data through `pixels`, to a tenth of a pixel. A point that is not finite leaves a gap.
pub(super) fn path(pixels: &[[f64; 2]]) -> String {
    // Formatting floats would take most of the time of a chart.
    fn push_digits(path: &mut String, number: u32) {
        if number >= 10 {
            push_digits(path, number / 10);
        }
        path.push(char::from(b'0' + (number % 10) as u8));
    }
    let mut path = String::with_capacity(12 * pixels.len());
    for piece in pixels.split(|point| !is_finite(point)) {
        for (index, pixel) in piece.as_flattened().iter().enumerate() {
            let tenths = (pixel.abs().min(1e5) * 10.0 + 0.5) as u32;
            path.push(if index == 0 { 'M' } else { ' ' });
            path.extend((*pixel < 0.0).then_some('-'));
            push_digits(&mut path, tenths / 10);
            if !tenths.is_multiple_of(10) {
                path.push('.');
                push_digits(&mut path, tenths % 10);
            }
        }
    }
    path
}

pub(super) fn is_finite(point: &[f64; 2]) -> bool {
    point[0].is_finite() && point[1].is_finite()
}

/// A legend's symbol for a filled shape.
pub(super) fn swatch(colour: &str) -> String {
    format!(r#"<rect x="-3" y="-6" width="12" height="12" rx="2" fill="{colour}"/>"#)
}
