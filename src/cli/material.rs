//! `sawsim-mpi material`.

use std::path::PathBuf;

use serde::Serialize;
use serde_json::{Value, json};

use crate::case;
use crate::error::{Error, Result};
use crate::io::console;
use crate::material::{self, CUT_NAMES, Material, Mode, SurfaceWave, VACUUM_PERMITTIVITY};
use crate::spatial::AXIS_NAMES;

/// Lists the materials, or shows the tensors and exact wave speeds of one
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sawsim-mpi material LiNbO3 --cut 128YX
  sawsim-mpi material GaAs --euler 0,0,45 --json
  sawsim-mpi material ceramic --case cube.toml")]
pub(super) struct Arguments {
    /// The material to show
    name: Option<String>,
    /// Z-X-Z Euler angles in degrees, such as 0,38,0
    #[arg(long, value_name = "A,B,C", value_parser = parse_euler, allow_hyphen_values = true, requires = "name")]
    euler: Option<[f64; 3]>,
    /// A named cut, such as 128YX, YZ, ST-X or X-112Y
    #[arg(long, value_parser = parse_cut, allow_hyphen_values = true, requires = "name", conflicts_with = "euler")]
    cut: Option<[f64; 3]>,
    /// Also take the [material.NAME] tables of this file
    #[arg(long, value_name = "CASE.toml")]
    case: Option<PathBuf>,
    /// Print JSON, in SI units
    #[arg(long)]
    json: bool,
}

/// A material in its crystal axes, from the library or from the user.
#[derive(Serialize)]
struct Known {
    name: String,
    class: Option<String>,
    source: String,
    note: Option<String>,
    #[serde(skip)]
    material: Material,
}

fn parse_euler(text: &str) -> std::result::Result<[f64; 3], &'static str> {
    let angles = text.trim_matches(['[', ']', '(', ')']).split(',');
    let angles: Option<Vec<f64>> =
        angles.map(|word| word.trim().parse().ok().filter(|x: &f64| x.is_finite())).collect();
    angles.and_then(|angles| angles.try_into().ok()).ok_or("expected three angles in degrees, such as 0,38,0")
}

fn parse_cut(text: &str) -> std::result::Result<[f64; 3], String> {
    material::cut(text).ok_or_else(|| format!("the named cuts are {CUT_NAMES}"))
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let all = self.materials()?;
        let Some(name) = &self.name else {
            return console::print(if self.json { format!("{:#}", json!(all)) } else { list(&all) });
        };
        let known = find(&all, name)?;
        let euler = self.euler.or(self.cut).unwrap_or_default();
        let material = known.material.rotated(euler);
        if self.json {
            console::print(format_args!("{:#}", known.to_json(&material, euler)))
        } else {
            console::print(known.describe(&material, euler))
        }
    }

    /// The user's come first, and hide built-in ones of the same name.
    fn materials(&self) -> Result<Vec<Known>> {
        let mut all = Vec::new();
        if let Some(path) = &self.case {
            for (name, material) in case::read_materials(path)? {
                all.push(Known { name, class: None, source: path.display().to_string(), note: None, material });
            }
        }
        for entry in material::library() {
            if !all.iter().any(|known| known.name.eq_ignore_ascii_case(&entry.name)) {
                all.push(Known {
                    name: entry.name.clone(),
                    class: Some(entry.class.clone()),
                    source: entry.source.clone(),
                    note: entry.note.clone(),
                    material: entry.material.clone(),
                });
            }
        }
        let name = "vacuum".into();
        let source = "CODATA 2018".into();
        all.push(Known { name, class: Some("isotropic".into()), source, note: None, material: Material::vacuum() });
        Ok(all)
    }
}

fn find<'a>(all: &'a [Known], name: &str) -> Result<&'a Known> {
    let exact = all.iter().find(|known| known.name == name);
    exact.or_else(|| all.iter().find(|known| known.name.eq_ignore_ascii_case(name))).ok_or_else(|| {
        let hint = case::suggestion(name, all.iter().map(|known| &known.name));
        Error::input(format!("unknown material `{name}`; {hint}"))
    })
}

fn list(all: &[Known]) -> String {
    let width = all.iter().map(|known| known.name.chars().count()).max().unwrap_or_default();
    let row = |name: &str, class: &str, source: &str| format!("{name:width$}  {class:9}  {source}\n");
    let rows = all.iter().map(|known| row(&known.name, known.class.as_deref().unwrap_or("-"), &known.source));
    row("Name", "Class", "Source") + &rows.collect::<String>() + "\nTo see one: sawsim-mpi material LiNbO3 --cut 128YX"
}

fn wave_to_json(wave: &SurfaceWave) -> Value {
    let each = |value: fn(&Mode) -> f64| [&wave.free, &wave.open, &wave.metal].map(|mode| mode.as_ref().map(value));
    let [free, open, metal] = each(|mode| mode.speed);
    let loss = each(|mode| mode.attenuation);
    json!({
        "kind": wave.kind(), "free": free, "open": open, "metal": metal, "k2": wave.coupling(),
        "db_per_wavelength": { "free": loss[0], "open": loss[1], "metal": loss[2] },
    })
}

impl Known {
    fn to_json(&self, material: &Material, euler: [f64; 3]) -> Value {
        let waves = if material.is_solid() { material.surface_waves() } else { Vec::new() };
        let speeds = |(axis, name)| (name, json!(material.bulk_waves_along(axis).map(|wave| wave.speed)));
        let mut value = json!(self);
        value["euler"] = json!(euler);
        value["density"] = json!(material.density);
        value["c"] = json!(material.c);
        value["e"] = json!(material.e);
        value["eps"] = json!(material.eps.map(|row| row.map(|entry| entry / VACUUM_PERMITTIVITY)));
        value["q"] = json!(material.loss.map(|loss| loss.q));
        value["q_frequency"] = json!(material.loss.map(|loss| loss.frequency));
        value["bulk"] =
            json!(material.is_solid().then(|| AXIS_NAMES.into_iter().enumerate().map(speeds).collect::<Value>()));
        value["saw"] = json!(waves.first().map(wave_to_json));
        value["other_surface_waves"] = waves.iter().skip(1).map(wave_to_json).collect();
        value
    }

    fn describe(&self, material: &Material, [first, second, third]: [f64; 3]) -> String {
        let mut lines = vec![format!("{} at Euler angles ({first}, {second}, {third})", self.name)];
        lines.extend(self.class.iter().map(|class| format!("Class    {class}")));
        lines.push(format!("Source   {}", self.source));
        lines.extend(self.note.iter().map(|note| format!("Note     {note}")));
        lines.push(format!("Density  {} kg/m^3", material.density));
        lines.extend(material.loss.map(|loss| format!("Loss     Q = {} at {} MHz", loss.q, loss.frequency / 1e6)));
        if material.is_solid() {
            lines.push(matrix("Stiffness c at constant field, GPa (xx, yy, zz, yz, xz, xy)", &material.c, 1e9));
        }
        if material.is_piezoelectric() {
            lines.push(matrix("Piezoelectric e, C/m^2", &material.e, 1.0));
        }
        lines.push(matrix("Relative permittivity eps at constant strain", &material.eps, VACUUM_PERMITTIVITY));
        if material.is_solid() {
            lines.push("\nBulk waves, m/s, each with the direction of its motion".into());
            for (axis, name) in AXIS_NAMES.into_iter().enumerate() {
                let waves = material.bulk_waves_along(axis).map(|wave| {
                    let [x, y, z] = wave.polarisation.map(|component| (component * 100.0).round() / 100.0 + 0.0);
                    format!("{:10.2} ({x:5.2} {y:5.2} {z:5.2})", wave.speed)
                });
                lines.push(format!("  along {name}{}", waves.concat()));
            }
            lines.push("\nSurface waves along x on the face normal to z, m/s".into());
            lines.push(format!("  {:24}{:>10}{:>10}{:>10}{:>10}", "", "free", "open", "metal", "K^2"));
            lines.extend(material.surface_waves().iter().map(wave_rows));
            lines.push("  free: vacuum above. open: D.n = 0. K^2 = 2 (free - metal) / free.".into());
        }
        lines.join("\n")
    }
}

fn matrix<const N: usize>(title: &str, rows: &[[f64; N]], unit: f64) -> String {
    let entry = |value: f64| if value == 0.0 { format!("{:>11}", ".") } else { format!("{:11.4}", value / unit) };
    rows.iter().fold(format!("\n{title}"), |text, row| text + "\n" + &row.map(entry).concat())
}

fn wave_rows(wave: &SurfaceWave) -> String {
    let modes = [&wave.free, &wave.open, &wave.metal].map(Option::as_ref);
    let cell = |text: Option<String>| format!("{:>10}", text.as_deref().unwrap_or("-"));
    let speeds = modes.map(|mode| cell(mode.map(|mode| format!("{:.2}", mode.speed)))).concat();
    let coupling = cell(wave.coupling().map(|coupling| format!("{:.3} %", 100.0 * coupling)));
    let mut text = format!("  {:24}{speeds}{coupling}", wave.kind());
    if modes.iter().flatten().any(|mode| mode.attenuation > 0.0) {
        let losses = modes.map(|mode| cell(mode.map(|mode| format!("{:.1e}", mode.attenuation)))).concat();
        text += &format!("\n  {:24}{losses}", "  dB per wavelength");
    }
    text
}
