//! The HTML of a report. `html!` escapes all text that it is given; only charts come as markup.

use itertools::Itertools;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::case::with_unit;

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

/// Such as `(1 µm, 0, −8.2 µm)`.
pub(super) fn position(point: [f64; 3]) -> String {
    format!("({})", point.map(|coordinate| quantity(coordinate, "m")).join(", "))
}

/// A grid of SVG documents.
pub(super) fn charts(svgs: impl IntoIterator<Item = String>) -> Markup {
    html! { .charts { @for svg in svgs { (PreEscaped(svg)) } } }
}

/// Charts under a heading, or nothing if there are none.
pub(super) fn headed_charts(heading: &str, svgs: Vec<String>) -> Markup {
    html! { @if !svgs.is_empty() { h3 { (heading) } (charts(svgs)) } }
}

pub(super) fn table<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> Markup {
    html! {
        table {
            tr { @for cell in header { th { (cell) } } }
            @for row in rows { tr { @for cell in row { td { (cell) } } } }
        }
    }
}

/// Puts a time slider over `charts`, which have a frame for each of the `times`. Without scripts it is a label.
pub(super) fn player(times: &[f64], shown: usize, charts: Markup) -> Markup {
    let labels = times.iter().map(|&time| quantity(time, "s")).collect_vec();
    html! {
        .player {
            .controls {
                button hidden { "Play" }
                input hidden type="range" aria-label="time" autocomplete="off" max=(times.len() - 1) value=(shown)
                    data-times=(labels.join(","));
                output { "t = " (labels[shown]) }
            }
            (charts)
        }
    }
}

/// The `facts` stand under the title. Sections that are empty are left out.
pub(super) fn page(
    title: &str,
    facts: &[(&str, String)],
    warnings: &[String],
    sections: &[(String, Markup)],
) -> String {
    let sections = sections.iter().filter(|(_, markup)| !markup.0.is_empty()).zip(1..).collect_vec();
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width,initial-scale=1";
                link rel="icon" href="data:,";
                title { (title) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                header {
                    h1 { (title) }
                    dl { @for (name, value) in facts { div { dt { (name) } dd { (value) } } } }
                    nav { @for ((name, _), number) in &sections { a href={ "#part-" (number) } { (name) } } }
                }
                main {
                    @for warning in warnings { .warning { pre { (warning) } } }
                    @for ((name, markup), number) in &sections {
                        section id={ "part-" (number) } { h2 { (name) } (markup) }
                    }
                }
                footer { "Drawn by sawsim-mpi " (env!("CARGO_PKG_VERSION")) "." }
                script { (PreEscaped(include_str!("player.js"))) }
            }
        }
    };
    page.into_string() + "\n"
}
