//! From the constants of a data sheet to a checked [`Material`].

use std::collections::BTreeMap;

use nalgebra::{DMatrix, Matrix3, Matrix3x6, Matrix6, SMatrix};

use super::symmetry::Class;
use super::tensors::rows_of;
use super::{Loss, Material, VACUUM_PERMITTIVITY};
use crate::units::{self, Dimension};

/// A `[material.NAME]` table, in SI units.
pub(crate) type Constants = BTreeMap<String, Constant>;

#[derive(Clone, serde::Deserialize)]
#[serde(untagged)]
pub(crate) enum Constant {
    Text(String),
    Number(f64),
    Matrix(Vec<Vec<f64>>),
}

/// Why some constants make no material.
#[derive(Clone, Debug)]
pub(crate) struct BadConstants {
    /// The key to point at, if one is more to blame than the whole table.
    pub key: Option<String>,
    pub message: String,
}

#[rustfmt::skip]
pub(crate) const KEYS: &[&str] = &[
    "class", "base", "source", "note", "density", "young", "poisson", "q", "q_frequency",
    "c", "c11", "c12", "c13", "c14", "c22", "c23", "c33", "c44", "c55", "c66",
    "s", "s11", "s12", "s13", "s14", "s22", "s23", "s33", "s44", "s55", "s66",
    "e", "e11", "e14", "e15", "e22", "e24", "e25", "e31", "e32", "e33", "e36",
    "d", "d11", "d14", "d15", "d22", "d24", "d25", "d31", "d32", "d33", "d36",
    "eps", "eps11", "eps22", "eps33",
];

/// Of a key's number, or of its matrix's entries. A key that holds text has none.
pub(crate) fn dimension_of(key: &str) -> Option<Dimension> {
    Some(match symbol_of(key) {
        "class" | "base" | "source" | "note" => return None,
        "density" => units::DENSITY,
        "c" | "young" => units::PRESSURE,
        "s" => units::COMPLIANCE,
        "e" => units::CHARGE_PER_AREA,
        "d" => units::CHARGE_PER_FORCE,
        "q_frequency" => units::FREQUENCY,
        _ => units::NUMBER,
    })
}

/// `c` for `c11`.
fn symbol_of(key: &str) -> &str {
    key.trim_end_matches(|letter: char| letter.is_ascii_digit())
}

pub(super) fn fault<T>(key: &str, message: impl Into<String>) -> Result<T, BadConstants> {
    Err(BadConstants { key: Some(key.to_owned()), message: message.into() })
}

pub(super) struct DataSheet(pub Constants);

impl DataSheet {
    /// In its crystal axes.
    pub fn material(&self) -> Result<Material, BadConstants> {
        if let Some(key) = self.0.keys().find(|key| !KEYS.contains(&key.as_str())) {
            return fault(key, format!("a material has no constant `{key}`"));
        }
        let Some(density) = self.number("density")? else {
            return fault("density", "a material needs a `density`");
        };
        let mechanical_key = ["c", "s", "young", "poisson", "e", "d", "q"].iter().find_map(|name| self.key_of(name));
        if density < 0.0 || (density == 0.0 && mechanical_key.is_some()) {
            return fault("density", "the density of a solid must be positive");
        }
        let c = if density > 0.0 { self.stiffness()? } else { Matrix6::zeros() };
        let (e, eps) = self.electrical(&c)?;
        Ok(Material { density, c: rows_of(&c), e: rows_of(&e), eps: rows_of(&eps), loss: self.loss()? })
    }

    fn stiffness(&self) -> Result<Matrix6<f64>, BadConstants> {
        let engineering = self.key_of("young").or(self.key_of("poisson"));
        let given: Vec<&str> = [self.key_of("c"), self.key_of("s"), engineering].into_iter().flatten().collect();
        match given[..] {
            [] => fault("c", "a solid needs its stiffness `c`, its compliance `s`, or `young` and `poisson`"),
            [first, second, ..] => fault(second, format!("`{first}` and `{second}` both give the stiffness: keep one")),
            [key] if symbol_of(key) == "c" => self.elastic("c"),
            [key] if symbol_of(key) == "s" => {
                let stiffness = self.elastic("s")?.try_inverse();
                let stiffness = stiffness.filter(|matrix| matrix.iter().all(|entry| entry.is_finite()));
                stiffness.map_or_else(|| fault("s", "`s` has no inverse"), |matrix| Ok(matrix.symmetric_part()))
            }
            [key] => self.isotropic_stiffness(key),
        }
    }

    fn isotropic_stiffness(&self, given_key: &str) -> Result<Matrix6<f64>, BadConstants> {
        let (Some(young), Some(poisson)) = (self.positive("young")?, self.number("poisson")?) else {
            return fault(given_key, "`young` and `poisson` must be given together");
        };
        if poisson <= -1.0 || poisson >= 0.5 {
            return fault("poisson", "Poisson's ratio must lie above -1 and below 0.5");
        }
        let scale = young / ((1.0 + poisson) * (1.0 - 2.0 * poisson));
        Ok(Class::Isotropic.elastic("c", |subscripts| match subscripts {
            11 => scale * (1.0 - poisson),
            12 => scale * poisson,
            _ => 0.0,
        }))
    }

    fn elastic(&self, symbol: &str) -> Result<Matrix6<f64>, BadConstants> {
        let matrix = self.tensor(symbol, 0.0, |class, k| class.elastic(symbol, k))?;
        positive_definite(symbol, matrix.unwrap_or_default(), "some strain would store no energy, or less than none")
    }

    /// `e`, and the absolute permittivity at constant strain.
    fn electrical(&self, c: &Matrix6<f64>) -> Result<(Matrix3x6<f64>, Matrix3<f64>), BadConstants> {
        let coupling = |symbol| self.tensor(symbol, 0.0, |class, k| class.coupling(symbol, k));
        let relative = self.tensor("eps", 1.0, |class, k| class.permittivity(k))?;
        let relative = relative.unwrap_or_else(Matrix3::identity);
        let eps = VACUUM_PERMITTIVITY * positive_definite("eps", relative, "a permittivity must be positive")?;
        // In F/m by mistake, it would be 1e-11 or so, and the coupling absurdly strong.
        if relative.diagonal().min() < 1e-3 {
            return fault(self.key_of("eps").unwrap_or("eps"), "`eps` is relative to vacuum, not in F/m");
        }
        match (coupling("e")?, coupling("d")?) {
            (Some(_), Some(_)) => {
                fault(self.key_of("d").unwrap_or("d"), "`e` and `d` both give the coupling: keep one")
            }
            (e, None) => Ok((e.unwrap_or_default(), eps)),
            (None, Some(d)) => {
                let clamped = (eps - d * c * d.transpose()).symmetric_part();
                let reason = "beside `d` it is the permittivity at constant stress, and must exceed d c d^T";
                Ok((d * c, positive_definite("eps", clamped, reason)?))
            }
        }
    }

    fn loss(&self) -> Result<Option<Loss>, BadConstants> {
        match (self.positive("q")?, self.positive("q_frequency")?) {
            (Some(q), Some(frequency)) => Ok(Some(Loss { q, frequency })),
            (None, None) => Ok(None),
            (Some(_), None) => fault("q", "`q` needs `q_frequency`, the frequency at which it holds"),
            (None, Some(_)) => fault("q_frequency", "`q_frequency` needs `q`, the quality factor"),
        }
    }

    /// A matrix, given whole or as the independent constants of the class, of which `absent` fills the gaps.
    fn tensor<const R: usize, const C: usize>(
        &self,
        symbol: &str,
        absent: f64,
        expand: impl Fn(Class, &dyn Fn(u8) -> f64) -> SMatrix<f64, R, C>,
    ) -> Result<Option<SMatrix<f64, R, C>>, BadConstants> {
        let keys: Vec<&String> = self.0.keys().filter(|&key| key != symbol && symbol_of(key) == symbol).collect();
        let class = self.class()?;
        let Some(first) = keys.first() else { return self.matrix(symbol) };
        if self.0.contains_key(symbol) {
            return fault(first, format!("`{first}` stands beside the whole matrix `{symbol}`: keep one"));
        }
        // One permittivity, as for a metal or a glass given by `young` and `poisson`, needs no class.
        let Some(class) = class.or((keys == ["eps11"]).then_some(Class::Isotropic)) else {
            return fault(first, format!("`{first}` needs a `class`: {}", Class::names()));
        };
        let names: Vec<String> = class.subscripts(symbol).iter().map(|pair| format!("{symbol}{pair}")).collect();
        let mut values = BTreeMap::new();
        for key in keys {
            let Some(index) = names.iter().position(|name| name == key) else {
                let has =
                    if names.is_empty() { format!("no `{symbol}`") } else { format!("only {}", names.join(", ")) };
                return fault(key, format!("`{key}` is no independent constant: class {} has {has}", class.name()));
            };
            values.insert(class.subscripts(symbol)[index], self.number(key)?.unwrap_or(absent));
        }
        Ok(Some(expand(class, &|subscripts| values.get(&subscripts).copied().unwrap_or(absent))))
    }

    fn class(&self) -> Result<Option<Class>, BadConstants> {
        match self.0.get("class") {
            None => Ok(None),
            Some(Constant::Text(name)) if Class::named(name).is_some() => Ok(Class::named(name)),
            Some(_) => fault("class", format!("`class` must be one of {}", Class::names())),
        }
    }

    /// The first key that gives some or all of `symbol`.
    fn key_of(&self, symbol: &str) -> Option<&str> {
        self.0.keys().map(String::as_str).find(|key| symbol_of(key) == symbol)
    }

    fn matrix<const R: usize, const C: usize>(&self, key: &str) -> Result<Option<SMatrix<f64, R, C>>, BadConstants> {
        let is_sound = |row: &Vec<f64>| row.len() == C && row.iter().all(|entry| entry.is_finite());
        match self.0.get(key) {
            None => Ok(None),
            Some(Constant::Matrix(rows)) if rows.len() == R && rows.iter().all(is_sound) => {
                Ok(Some(SMatrix::from_fn(|row, column| rows[row][column])))
            }
            Some(&Constant::Number(value)) if key == "eps" && value.is_finite() => {
                Ok(Some(SMatrix::identity() * value))
            }
            Some(_) => fault(key, format!("`{key}` must be {R} rows of {C} numbers")),
        }
    }

    fn number(&self, key: &str) -> Result<Option<f64>, BadConstants> {
        match self.0.get(key) {
            None => Ok(None),
            Some(&Constant::Number(value)) if value.is_finite() => Ok(Some(value)),
            Some(_) => fault(key, format!("`{key}` must be a finite number")),
        }
    }

    fn positive(&self, key: &str) -> Result<Option<f64>, BadConstants> {
        match self.number(key)? {
            Some(value) if value <= 0.0 => fault(key, format!("`{key}` must be positive")),
            value => Ok(value),
        }
    }
}

/// Evens out the asymmetry of a matrix that was rounded for print, and refuses any more.
fn positive_definite<const N: usize>(
    symbol: &str,
    matrix: SMatrix<f64, N, N>,
    reason: &str,
) -> Result<SMatrix<f64, N, N>, BadConstants> {
    let (row, column) = (matrix - matrix.transpose()).iamax_full();
    if (matrix[(row, column)] - matrix[(column, row)]).abs() > 1e-6 * matrix.amax() {
        let low = row.min(column) + 1;
        let high = row.max(column) + 1;
        return fault(symbol, format!("`{symbol}` is not symmetric: {symbol}{low}{high} is not {symbol}{high}{low}"));
    }
    let symmetric = (matrix + matrix.transpose()) / 2.0;
    // The margin refuses a matrix that is singular but for rounding.
    let margin = DMatrix::identity(N, N) * 1e-12;
    let scaled = DMatrix::from_fn(N, N, |row, column| symmetric[(row, column)] / matrix.amax());
    match (scaled - margin).cholesky() {
        Some(_) => Ok(symmetric),
        None => fault(symbol, format!("`{symbol}` is not positive definite: {reason}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::material::library::{find, from_constants, library};
    use crate::material::tensors::matrix_of;

    fn read(text: &str) -> Result<Material, BadConstants> {
        from_constants(&toml::from_str(&text.replace(';', "\n")).unwrap())
    }

    #[test]
    fn the_strain_charge_form_of_every_built_in_material_gives_it_back() {
        for entry in library() {
            let material = &entry.material;
            let class = Class::named(&entry.class).unwrap();
            let s = matrix_of(&material.c).try_inverse().unwrap();
            let d = matrix_of(&material.e) * s;
            let eps = (matrix_of(&material.eps) + d * matrix_of(&material.e).transpose()) / VACUUM_PERMITTIVITY;
            let mut text = format!("class = '{}'; density = {}", entry.class, material.density);
            let mut write = |symbol: &str, entry: &dyn Fn((usize, usize)) -> f64| {
                for &pair in class.subscripts(symbol) {
                    text += &format!(";{symbol}{pair} = {:e}", entry((pair as usize / 10 - 1, pair as usize % 10 - 1)));
                }
            };
            write("s", &|at| s[at]);
            write("d", &|at| d[at]);
            write("eps", &|at| eps[at]);
            let again = read(&text).unwrap();
            assert!((matrix_of(&again.c) - matrix_of(&material.c)).amax() < 1e-12 * material.c[0][0], "{text}");
            assert!((matrix_of(&again.e) - matrix_of(&material.e)).amax() < 1e-11, "{text}");
            assert!((matrix_of(&again.eps) - matrix_of(&material.eps)).amax() < 1e-12 * material.eps[0][0], "{text}");
        }
    }

    #[test]
    fn young_and_poisson_give_the_handbook_stiffness() {
        let aluminium = read("density = 2700; young = 70e9; poisson = 0.33").unwrap();
        assert!((matrix_of(&aluminium.c) - matrix_of(&find("Al").unwrap().material.c)).amax() < 1e-6 * 70e9);
        assert_eq!(aluminium.eps, Material::vacuum().eps);
    }

    #[test]
    fn whole_matrices_are_read_by_rows() {
        let crystal = find("quartz").unwrap().material.rotated([10.0, 20.0, 30.0]);
        let text = format!("density = 2650; c = {:?}; e = {:?}; eps = 4.5", crystal.c, crystal.e);
        let again = read(&text).unwrap();
        assert_eq!((again.c, again.e, again.eps[1][1]), (crystal.c, crystal.e, 4.5 * VACUUM_PERMITTIVITY));
    }

    #[test]
    fn a_base_supplies_what_is_not_given() {
        let film = read("base = 'ZnO'; density = 5600; q = 500; q_frequency = 2e9").unwrap();
        let loss = Some(Loss { q: 500.0, frequency: 2e9 });
        assert_eq!(film, Material { density: 5600.0, loss, ..find("ZnO").unwrap().material });
    }

    #[test]
    fn unsound_constants_are_refused_with_their_key() {
        let faults = [
            ("young = 1e9; poisson = 0.3", None, "needs a `density`"),
            ("density = 1", None, "needs its stiffness"),
            ("density = 0; young = 1e9; poisson = 0.3", Some("density"), "positive"),
            ("density = 1; young = 1e9; poisson = 0.5", Some("poisson"), "below 0.5"),
            ("density = 1; young = 1e9", Some("young"), "together"),
            ("density = 1; c11 = 1e9", Some("c11"), "needs a `class`"),
            ("density = 1; c = [[1, 2], [3, 4]]", Some("c"), "6 rows of 6"),
            ("density = 1; class = 'cubic'; c11 = 2e9; c12 = 1e9", None, "not positive definite"),
            ("base = 'Si'; c12 = 165.7e9", None, "not positive definite"),
            ("base = 'Si'; c13 = 1e9", Some("c13"), "only c11, c12, c44"),
            ("base = 'Si'; s11 = 1e-11", Some("s11"), "keep one"),
            ("base = 'Si'; eps11 = 1e-10", Some("eps11"), "relative"),
            ("base = 'Si'; d14 = 1e-9", None, "constant stress"),
            ("base = 'Si'; q = 100", Some("q"), "q_frequency"),
            ("base = 'Si'; c11 = nan", Some("c11"), "finite"),
            ("base = 'cheese'", Some("base"), "LiNbO3"),
            ("density = 0; eps = [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]", Some("eps"), "eps12 is not eps21"),
        ];
        for (text, key, words) in faults {
            let fault = read(text).unwrap_err();
            assert!(fault.key.as_deref() == key && fault.message.contains(words), "{text}: {fault:?}");
        }
    }
}
