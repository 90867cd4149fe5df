//! Says how series were come by, so that no simulated figure passes for a measured one.

use crate::distinct::distinct;
use crate::input::Input;

/// How `inputs` were come by, as far as is known.
pub fn conditions(inputs: &[Input]) -> String {
    let known = distinct(
        inputs
            .iter()
            .filter_map(|input| input.origin.conditions.clone()),
    )
    .join("; ");
    let mixed = !known.is_empty() && inputs.iter().any(|input| input.origin.conditions.is_none());
    if mixed {
        format!("{known}; unknown for files")
    } else {
        known
    }
}

/// [`conditions`] to follow a name in a sentence, or nothing.
pub fn conditions_in_brackets(inputs: &[Input]) -> String {
    let text = conditions(inputs);
    if text.is_empty() {
        text
    } else {
        format!(" ({text})")
    }
}
