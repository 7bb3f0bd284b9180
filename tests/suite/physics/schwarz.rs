//! The theory of additive Schwarz: one level slows down as the subdomains multiply, and overlap and a coarse level help.

use super::{Results, assert_within};

/// One cube of 12 x 12 x 12 cells for each rank, in a row that is grounded at one end.
fn iterations(ranks: usize, preconditioner: &str, overlap: usize) -> f64 {
    let text = format!(
        r#"
        mesh.size = 1
        block = [{{ name = "bar", material = "vacuum", x = [0, {}], y = [0, 12], z = [0, 12] }}]
        electrode = [{{ name = "ground", on = "xmin", voltage = 0 }}]
        surface_charge = [{{ on = "zmax", density = {{ formula = "1e-9 * (1 + sin(x * y))" }} }}]
        solver = {{ tolerance = 1e-8, preconditioner = "{preconditioner}", overlap = {overlap} }}
        time.end = 0
        "#,
        12 * ranks
    );
    let count = Results::of_text(ranks, &text, &[]).summary()["poisson"]["first_iterations"].as_f64().unwrap();
    println!("{preconditioner}, overlap {overlap}, {ranks} ranks: {count} iterations");
    count
}

#[test]
fn one_level_slows_with_the_ranks_and_overlap_or_a_second_level_makes_up_for_it() {
    let growth = |name: &str| [4, 16].map(|ranks| iterations(ranks, name, 1));
    let one = growth("schwarz-one-level");
    let two = growth("schwarz-two-level");
    let many = growth("schwarz");
    assert_within("growth with one level", one[1] / one[0], 1.8..);
    assert_within("growth with two levels", two[1] / two[0], ..1.3);
    assert_within("growth with many levels", many[1] / many[0], ..1.3);
    assert!(many[1] < two[1] && two[1] < one[1]);
    let [none, wide] = [0, 4].map(|overlap| iterations(16, "schwarz-one-level", overlap));
    assert!(wide < one[1] && one[1] < none);
}
