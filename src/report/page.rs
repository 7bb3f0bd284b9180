//! The HTML of a report. Every method takes plain text and escapes it; only charts come as markup.

use crate::case::with_unit;
use crate::plot::escape;

/// The page may load nothing, whatever a name in it says.
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// A value with its unit, as print would have it: `−8.2 µm`.
pub(super) fn quantity(value: f64, unit: &str) -> String {
    if value == 0.0 && unit == "m" {
        return "0".into();
    }
    let text = with_unit(value, unit).replace(" u", " µ");
    text.strip_prefix('-').map_or(text.clone(), |size| format!("−{size}"))
}

/// A stretch of the page.
#[derive(Default)]
pub(super) struct Html(String);

impl Html {
    fn element(&mut self, tag: &str, text: &str) {
        self.0 += &format!("<{tag}>{}</{tag}>", escape(text));
    }

    pub fn append(&mut self, other: Self) {
        self.0 += &other.0;
    }

    /// For a place among charts.
    pub fn into_markup(self) -> String {
        self.0
    }

    pub fn heading(&mut self, text: &str) {
        self.element("h3", text);
    }

    pub fn note(&mut self, text: &str) {
        self.element("p", text);
    }

    pub fn charts(&mut self, svgs: impl IntoIterator<Item = String>) {
        self.0 += r#"<div class="charts">"#;
        self.0.extend(svgs);
        self.0 += "</div>\n";
    }

    pub fn table<const N: usize>(&mut self, header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) {
        self.0 += "<table><tr>";
        header.iter().for_each(|cell| self.element("th", cell));
        for row in rows {
            self.0 += "</tr><tr>";
            row.iter().for_each(|cell| self.element("td", cell));
        }
        self.0 += "</tr></table>\n";
    }

    /// Text that shows on a click.
    pub fn listing(&mut self, label: &str, text: &str) {
        self.0 += &format!("<details><summary>{}</summary><pre>{}</pre></details>\n", escape(label), escape(text));
    }

    /// Puts a time slider over `charts`, which have a frame for each of the `times`. Without scripts it is a label.
    pub fn player(&mut self, times: &[f64], shown: usize, charts: Self) {
        let labels: Vec<String> = times.iter().map(|&time| quantity(time, "s")).collect();
        self.0 += &format!(
            "<div class=\"player\"><div class=\"controls\"><button hidden>Play</button>\
             <input hidden type=\"range\" aria-label=\"time\" autocomplete=\"off\" max=\"{}\" value=\"{shown}\" \
             data-times=\"{}\"><output>t = {}</output></div>{}</div>\n",
            times.len() - 1,
            labels.join(","),
            labels[shown],
            charts.0
        );
    }
}

pub(super) struct Page {
    pub title: String,
    /// The figures under the title.
    pub facts: Vec<(&'static str, String)>,
    pub warnings: Vec<String>,
    /// Those that are empty are left out.
    pub sections: Vec<(String, Html)>,
}

impl Page {
    pub fn html(self) -> String {
        let title = escape(&self.title);
        let mut page = format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\
             <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\"><link rel=\"icon\" href=\"data:,\">\
             <title>{title}</title>\n<style>\n{}</style></head>\n<body><header><h1>{title}</h1><dl>",
            include_str!("style.css")
        );
        page.extend(
            self.facts.iter().map(|(name, value)| format!("<div><dt>{name}</dt><dd>{}</dd></div>", escape(value))),
        );
        let sections = || self.sections.iter().filter(|(_, html)| !html.0.is_empty()).zip(1..);
        page += "</dl><nav>";
        page.extend(sections().map(|((name, _), number)| format!("<a href=\"#part-{number}\">{}</a>", escape(name))));
        page += "</nav></header>\n<main>";
        page.extend(
            self.warnings.iter().map(|text| format!("<div class=\"warning\"><pre>{}</pre></div>\n", escape(text))),
        );
        for ((name, html), number) in sections() {
            page.extend([
                &format!("<section id=\"part-{number}\"><h2>{}</h2>\n", escape(name)),
                &html.0,
                "</section>\n",
            ]);
        }
        let version = env!("CARGO_PKG_VERSION");
        let script = include_str!("player.js");
        page + &format!(
            "</main><footer>Drawn by sawsim-mpi {version}.</footer>\n<script>\n{script}</script></body></html>\n"
        )
    }
}
