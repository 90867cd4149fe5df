//! Aligned columns of text, and the ways to make them narrower.

use super::column::Column;
use crate::terminal::Tone;
use std::borrow::Cow;
use textwrap::core::display_width;

const GAP: usize = 2;
/// A heading takes at most this many lines.
const MAX_HEAD_LINES: usize = 3;
/// Prose is not wrapped narrower than this.
const MIN_PROSE_WIDTH: usize = 12;

/// A text, and its colour.
pub(super) type Cell = (String, Option<Tone>);

/// One column of a grid.
pub(super) struct Strip {
    /// The lines above the cells.
    head: Vec<String>,
    cells: Vec<Cell>,
    is_left: bool,
    width: usize,
}

impl Strip {
    pub(super) fn new(head: Option<String>, cells: Vec<Cell>, is_left: bool) -> Strip {
        let head = Vec::from_iter(head);
        Strip {
            width: widest(head.iter().chain(cells.iter().map(|cell| &cell.0))),
            head,
            cells,
            is_left,
        }
    }

    /// `column`, headed in words.
    pub(super) fn of(column: &Column) -> Strip {
        let cells = (0..column.cells.len()).map(|row| cell_of(column, row));
        Strip::new(Some(column.title()), cells.collect(), column.is_left)
    }

    /// Its head in more lines, if that makes it narrower, and the width that this leaves.
    fn split_head(&self) -> Option<(Vec<String>, usize)> {
        let head = self.wrapped_head().or_else(|| self.broken_key())?;
        let width = widest(head.iter().chain(self.cells.iter().map(|cell| &cell.0)));
        Some((head, width)).filter(|_| width < self.width)
    }

    /// The narrowest way to set a head of words in one more line.
    fn wrapped_head(&self) -> Option<Vec<String>> {
        let (title, most) = (
            self.head.join(" "),
            (self.head.len() + 1).min(MAX_HEAD_LINES),
        );
        let least = widest(self.cells.iter().map(|cell| &cell.0)).max(1);
        let mut ways = (least..self.width).map(|width| wrap(&title, width));
        let lines = ways.find(|lines| (2..=most).contains(&lines.len()))?;
        let is_key = self
            .head
            .iter()
            .any(|line| line.starts_with('_') || line.ends_with('_'));
        (!is_key).then(|| lines.into_iter().map(Cow::into_owned).collect())
    }

    /// A head of one word in two lines, broken beside an underscore.
    fn broken_key(&self) -> Option<Vec<String>> {
        let [key] = &self.head[..] else { return None };
        let breaks = key.match_indices('_').flat_map(|(at, _)| [at + 1, at]);
        // A unit, such as `_s`, stays with its word.
        let at = breaks
            .filter(|&at| at > 0 && key.len() - at > 2)
            .min_by_key(|&at| at.max(key.len() - at))?;
        Some(vec![key[..at].to_owned(), key[at..].to_owned()])
    }

    /// How narrow it gets if its words wrap.
    fn least_width(&self) -> usize {
        let texts = self.cells.iter().map(|cell| &cell.0);
        let words = texts.flat_map(|text| text.split(' ')).map(display_width);
        words.fold(MIN_PROSE_WIDTH.max(widest(self.head.iter())), usize::max)
    }

    fn align(&self, text: &str, tone: Option<Tone>) -> String {
        let padding = " ".repeat(self.width.saturating_sub(display_width(text)));
        let tone = tone.filter(|_| !text.is_empty());
        let text = tone.map_or_else(|| text.to_owned(), |tone| tone.paint(text));
        if self.is_left {
            text + &padding
        } else {
            padding + &text
        }
    }
}

pub(super) fn cell_of(column: &Column, row: usize) -> Cell {
    let text = &column.cells[row];
    (text.clone(), (column.tone)(text))
}

/// `text` in lines of `width`, broken only at spaces, since a word may be a name or a path.
pub(super) fn wrap(text: &str, width: usize) -> Vec<Cow<'_, str>> {
    let options = textwrap::Options::new(width)
        .break_words(false)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    textwrap::wrap(text, options)
}

fn widest<'a>(texts: impl Iterator<Item = &'a String>) -> usize {
    texts.map(|text| display_width(text)).max().unwrap_or(0)
}

/// Strips side by side, which are equally long.
pub(super) struct Grid(pub(super) Vec<Strip>);

impl Grid {
    pub(super) fn width(&self) -> usize {
        let widths = self.0.iter().map(|strip| strip.width + GAP);
        widths.sum::<usize>().saturating_sub(GAP)
    }

    /// Splits as few heads as bring it within `room`.
    pub(super) fn with_split_heads(mut self, room: usize) -> Grid {
        while self.width() > room {
            let splits = self.0.iter_mut().filter_map(|strip| {
                let (head, width) = strip.split_head()?;
                Some((strip, head, width))
            });
            let Some((strip, head, width)) =
                splits.max_by_key(|(strip, _, width)| strip.width - width)
            else {
                break;
            };
            (strip.head, strip.width) = (head, width);
        }
        self
    }

    /// The same, or flush left and wrapped if it is not within `room`. The first strip stays whole.
    pub(super) fn squeezed(mut self, room: usize) -> Grid {
        if self.width() > room {
            self.0.iter_mut().for_each(|strip| strip.is_left = true);
        }
        self.with_wrapped_prose(room, 1)
    }

    /// Narrows the widest strips of words, from the `first` on, until it is within `room`.
    pub(super) fn with_wrapped_prose(mut self, room: usize, first: usize) -> Grid {
        let floors: Vec<_> = self.0.iter().map(Strip::least_width).collect();
        for _ in room..self.width() {
            let strips = self.0.iter_mut().zip(&floors).skip(first);
            let prose = strips.filter(|(strip, floor)| strip.is_left && strip.width > **floor);
            match prose.max_by_key(|(strip, _)| strip.width) {
                Some((strip, _)) => strip.width -= 1,
                None => break,
            }
        }
        self
    }

    pub(super) fn text(&self, has_colour: bool) -> String {
        let strips = &self.0;
        let line = |cells: Vec<String>| cells.join(&" ".repeat(GAP)).trim_end().to_owned() + "\n";
        let mut text = String::new();
        let height = strips.iter().map(|strip| strip.head.len()).max();
        for from_below in (0..height.unwrap_or(0)).rev() {
            let part = |strip: &Strip| {
                let part = strip.head.iter().rev().nth(from_below);
                strip.align(part.map_or("", String::as_str), None)
            };
            text += &line(strips.iter().map(part).collect());
        }
        for row in 0..strips.first().map_or(0, |strip| strip.cells.len()) {
            let wrapped: Vec<_> = strips
                .iter()
                .map(|strip| wrap(&strip.cells[row].0, strip.width))
                .collect();
            for depth in 0..wrapped.iter().map(Vec::len).max().unwrap_or(0) {
                let parts = strips.iter().zip(&wrapped).map(|(strip, lines)| {
                    let tone = strip.cells[row].1.filter(|_| has_colour);
                    strip.align(lines.get(depth).map_or("", |part| part), tone)
                });
                text += &line(parts.collect());
            }
        }
        text
    }
}
