//! Short names for advisors whose specs would crowd a table or a legend.

use loadlab_forecast::{Spec, advisor};

const LONGEST: usize = 20;

/// The parameters of the paper's advisors, as [`advisor::resolve`] ends with them.
const PAPER: &str = ":signal=load-average,discount=4.5";

const PAPER_MARK: &str = " (paper)";

/// Each long spec with its short name, the longest spec first.
#[derive(Debug, Clone, Default)]
pub struct Nicknames(Vec<(String, String)>);

impl Nicknames {
    /// `ar16 (paper)` for one with the paper's parameters, and otherwise a letter: `ar (a)`. A
    /// number would pass for a model's order.
    pub fn of(specs: &[Spec]) -> Nicknames {
        let (mut names, mut letters) = (Vec::<(String, String)>::new(), 'a'..='z');
        for spec in specs
            .iter()
            .filter(|spec| spec.as_str().len() > LONGEST && spec.as_str().contains(':'))
        {
            let as_papers = format!("{}{PAPER_MARK}", spec.name());
            let is_papers = advisor::resolve(spec).is_ok_and(|resolved| resolved.ends_with(PAPER));
            if is_papers && names.iter().all(|(_, taken)| *taken != as_papers) {
                names.push((spec.to_string(), as_papers));
            } else if let Some(letter) = letters.next() {
                names.push((spec.to_string(), format!("{} ({letter})", spec.name())));
            }
        }
        names.sort_by_key(|(spec, _)| std::cmp::Reverse(spec.len()));
        Nicknames(names)
    }

    /// `text` with each long spec shortened.
    pub fn shorten(&self, text: &str) -> String {
        self.0.iter().fold(text.to_owned(), |text, (spec, short)| {
            text.replace(spec, short)
        })
    }

    /// As [`Nicknames::shorten`] for a sentence that stands alone, in which a letter would say
    /// nothing.
    pub fn shorten_quoted(&self, text: &str) -> String {
        let plain = self
            .0
            .iter()
            .filter(|(_, short)| short.ends_with(PAPER_MARK));
        plain.fold(text.to_owned(), |text, (spec, short)| {
            text.replace(&format!("“{spec}”"), &format!("“{short}”"))
        })
    }

    /// What the short names in `text` stand for, if there are any.
    pub fn key(&self, text: &str) -> Option<String> {
        let used = self.0.iter().filter(|(_, short)| text.contains(short));
        let parts: Vec<_> = used
            .map(|(spec, short)| format!("{short} is {spec}"))
            .collect();
        (!parts.is_empty()).then(|| parts.join("; ") + ".")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_specs_get_names_that_stay_apart() {
        let texts = [
            "ar16",
            "ar16:signal=load-average",
            "ar16:signal=load-average,discount=4.5s",
            "ar:order=2,discount=1s",
        ];
        let names = Nicknames::of(&texts.map(|text| text.parse().unwrap()));
        assert_eq!(
            texts.map(|text| names.shorten(text)),
            ["ar16", "ar16 (a)", "ar16 (paper)", "ar (b)"]
        );
        assert_eq!(
            names.key("ar (b)").unwrap(),
            "ar (b) is ar:order=2,discount=1s."
        );
        assert_eq!(
            names.shorten_quoted("“ar16:signal=load-average”"),
            "“ar16:signal=load-average”"
        );
    }
}
