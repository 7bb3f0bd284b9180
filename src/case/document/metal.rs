//! The tables that put metal on a block mesh.

use super::entry::{self, Entry};
use super::table::{self, tables};
use super::{At, Matrix, Named, Quantities, Quantity, SignalEntry, Text};

tables! {
    IdtTable {
        /// Names the comb of the first finger. The other comb is NAME.ground.
        name: Text,
        /// Where the first period starts. The transducer runs towards +x.
        x: Quantity,
        /// The middle of the aperture; that of the substrate if left out.
        y: Option<Quantity>,
        /// The height of the surface; the top of the solid under the first finger if left out.
        z: Option<Quantity>,
        /// From one finger to the next of the same comb: the wavelength.
        period: Quantity,
        /// Periods: a whole number or a half.
        pairs: Quantity,
        /// The length over which fingers overlap; the whole width of the substrate if left out.
        aperture: Option<Quantity>,
        /// The fraction of the surface that is metal.
        metal_ratio: Quantity = 0.5,
        /// Of the metal. With 0 or none, the electrodes are thin and weigh nothing.
        thickness: Option<Quantity>,
        /// A material, such as "Al".
        metal: Option<Text>,
        /// "single", or "split" for two strips in each finger.
        fingers: Text = "single",
        /// Draws bus bars of this width. Without them, ideal wires join the fingers.
        bus_width: Option<Quantity>,
        /// From the aperture to each bus bar; a quarter of the period if left out.
        gap: Option<Quantity>,
        /// Overlaps from 0 to 1: "hann", "hamming", "cosine", "triangle", a formula in x from -1 to 1, or a list.
        apodisation: Option<Quantities>,
        /// A signal, in V. A port needs none.
        voltage: Option<SignalEntry>,
        /// An open circuit, in place of `voltage`.
        floating: Option<At<bool>>,
    }

    GratingTable {
        /// Names the electrode. The strips of an open grating are NAME.1, NAME.2 and so on.
        name: Text,
        /// Where the first pitch starts. The grating runs towards +x.
        x: Quantity,
        /// The middle of the aperture; that of the substrate if left out.
        y: Option<Quantity>,
        /// The height of the surface; the top of the solid under the first strip if left out.
        z: Option<Quantity>,
        /// From one strip to the next: half the wavelength that it reflects.
        pitch: Quantity,
        /// How many.
        strips: Quantity,
        /// The length of the strips; the whole width of the substrate if left out.
        aperture: Option<Quantity>,
        /// The fraction of the surface that is metal.
        metal_ratio: Quantity = 0.5,
        /// Of the metal. With 0 or none, the strips are thin and weigh nothing.
        thickness: Option<Quantity>,
        /// A material, such as "Al".
        metal: Option<Text>,
        /// "shorted" (joined, and floating), "grounded", or "open" (each strip floats).
        connection: Text = "shorted",
        /// Draws bus bars of this width. Without them, ideal wires join the strips.
        bus_width: Option<Quantity>,
    }

    LayoutTable {
        /// Shapes with no name of their own are NAME.1, NAME.2 and so on; "layout" if left out.
        name: Option<Text>,
        /// A GDSII file.
        file: Text,
        /// The only top cell if left out.
        cell: Option<Text>,
        /// The number of the layer.
        layer: Quantity,
        /// Any if left out.
        datatype: Option<Quantity>,
        /// The layer of the text labels that name shapes. If left out, the shapes' own, or any if that has none.
        label_layer: Option<Quantity>,
        /// Names shapes by points inside them: NAME = [x, y], or a list of points.
        shapes: Named<Matrix>,
        /// Where the mask's origin lies on the device: x and y.
        offset: Option<Quantities>,
        /// The height of the surface; the top of the solid under the first shape if left out.
        z: Option<Quantity>,
        /// Of the metal. With 0 or none, the electrodes are thin and weigh nothing.
        thickness: Option<Quantity>,
        /// A material, such as "Al".
        metal: Option<Text>,
        /// Rounds every edge to a multiple of this length.
        snap: Option<Quantity>,
        /// Cuts off what lies beyond the solid blocks.
        crop: At<bool> = false,
    }
}
