//! What a chart shows, put together a layer at a time.

use super::{Axis, Estimate, Marks, Style};

/// The most rows that fit a printed page.
pub const MAX_ROWS: usize = 60;

/// What stands at the left of a chart.
pub(super) enum Side {
    Axis(Axis),
    /// Named rows from the top down. A mark's y is the place of its row.
    Rows(Vec<String>),
}

pub(super) struct Layer {
    /// Empty for one that the legend leaves out.
    pub(super) label: String,
    pub(super) style: Style,
    pub(super) marks: Marks,
}

pub struct Chart {
    pub(super) name: String,
    pub(super) title: String,
    pub(super) conditions: String,
    pub(super) notes: Vec<String>,
    pub(super) wide: bool,
    pub(super) x: Axis,
    pub(super) side: Side,
    pub(super) layers: Vec<Layer>,
}

impl Chart {
    /// `name` becomes the file's, so it holds no text of the user's. `conditions` stand under the
    /// title.
    pub fn new(
        name: String,
        title: impl Into<String>,
        conditions: &str,
        x: Axis,
        y: Axis,
    ) -> Chart {
        Chart::with_side(name, title.into(), conditions, x, Side::Axis(y))
    }

    /// A wide chart with a row for each of `rows`.
    pub fn of_rows(
        name: String,
        title: impl Into<String>,
        conditions: &str,
        x: Axis,
        rows: Vec<String>,
    ) -> Chart {
        Chart::with_side(name, title.into(), conditions, x, Side::Rows(rows)).wide()
    }

    fn with_side(name: String, title: String, conditions: &str, x: Axis, side: Side) -> Chart {
        let conditions = conditions.to_owned();
        Chart {
            name,
            title,
            conditions,
            notes: Vec::new(),
            wide: false,
            x,
            side,
            layers: Vec::new(),
        }
    }

    pub fn wide(self) -> Chart {
        Chart { wide: true, ..self }
    }

    /// Half as wide as the page, so that it stands beside another.
    pub fn narrow(self) -> Chart {
        Chart {
            wide: false,
            ..self
        }
    }

    /// Whether there is anything to show.
    pub fn has_data(&self) -> bool {
        self.layers.iter().any(|layer| !layer.marks.is_guide())
    }

    /// Changes the title and the legend.
    pub fn reworded(mut self, reword: impl Fn(&str) -> String) -> Chart {
        self.title = reword(&self.title);
        self.layers
            .iter_mut()
            .for_each(|layer| layer.label = reword(&layer.label));
        self
    }

    /// The title and the legend, as one text.
    pub fn names(&self) -> String {
        self.layers
            .iter()
            .fold(self.title.clone(), |text, layer| text + "\n" + &layer.label)
    }

    /// Adds a sentence at the foot, inside the figure.
    pub fn note(mut self, text: impl Into<String>) -> Chart {
        self.notes.push(text.into());
        self
    }

    /// Says so if only `shown` of `all` rows are drawn.
    pub fn first_of(self, shown: usize, all: usize) -> Chart {
        if shown < all {
            self.note(format!("Only the first {shown} of {all} are drawn."))
        } else {
            self
        }
    }

    /// Adds marks above the earlier ones, unless there are none.
    pub fn layer(mut self, label: impl Into<String>, style: Style, marks: Marks) -> Chart {
        if marks.is_guide() || !marks.points().is_empty() {
            self.layers.push(Layer {
                label: label.into(),
                style,
                marks,
            });
        }
        self
    }

    /// Adds a layer of estimates for each name, in the palette's order.
    pub fn estimates(self, names: &[String], of: impl Fn(&str) -> Vec<Estimate>) -> Chart {
        let add = |chart: Chart, (place, name): (usize, &String)| {
            chart.layer(name, Style::nth(place), Marks::Estimates(of(name)))
        };
        names.iter().enumerate().fold(self, add)
    }
}
