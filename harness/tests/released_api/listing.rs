//! A library's public items, one to a line, from the JSON that rustdoc writes.

use public_api::PublicItem;
use rustdoc_types::{Attribute, Crate, Id, Item, ItemEnum, StructKind, VariantKind};
use std::collections::BTreeMap;
use std::path::Path;

/// Traits that the compiler implements unasked, and that only unstable code can name.
const UNSTABLE_TRAITS: [&str; 3] = ["Freeze", "StructuralPartialEq", "UnsafeUnpin"];

/// Whether a later release may add to an item.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// A struct or an enum that users can build or match in full.
    ExhaustiveType,
    Other,
}

/// Each item's signature. Where users must name all of an item's members, those follow in braces, so
/// that one more changes the line.
pub type Listing = BTreeMap<String, Kind>;

/// The items in `json`, unless it is in another format. The format changes with Rust's version.
pub fn read(json: &Path) -> Option<Listing> {
    let root: serde_json::Value = serde_json::from_slice(&std::fs::read(json).unwrap()).unwrap();
    if root["format_version"] != rustdoc_types::FORMAT_VERSION {
        return None;
    }
    let library: Crate = serde_json::from_value(root).unwrap();
    let api = public_api::Builder::from_rustdoc_json(json)
        .omit_blanket_impls(true)
        .build()
        .unwrap();
    let items = api.items().filter(|item| !promises_nothing(item, &library));
    Some(items.map(|item| line(item, &library)).collect())
}

/// Whether an item promises nothing of its own. The methods of a trait's implementation follow from the
/// trait, and a type that lacks a trait such as `Sync` may gain it.
fn promises_nothing(public: &PublicItem, library: &Crate) -> bool {
    let implemented_trait = |id: Id| match &library.index.get(&id)?.inner {
        ItemEnum::Impl(block) => block.trait_.as_ref(),
        _ => None,
    };
    match &library.index[&public.id()].inner {
        ItemEnum::Impl(block) if block.is_negative => true,
        ItemEnum::Function(_) => public.parent_id().and_then(implemented_trait).is_some(),
        _ => implemented_trait(public.id()).is_some_and(|implemented| {
            (UNSTABLE_TRAITS.iter()).any(|name| implemented.path.ends_with(name))
        }),
    }
}

fn line(public: &PublicItem, library: &Crate) -> (String, Kind) {
    let item = &library.index[&public.id()];
    let Some(members) = members_that_users_name(item, library) else {
        // To users it is all one whether a type is marked so or has private fields, named or not.
        let signature = public.to_string().replace("#[non_exhaustive] ", "");
        return (signature.trim_end_matches("(_)").to_owned(), Kind::Other);
    };
    let name = |id| library.index[id].name.as_deref().unwrap_or_default();
    let mut names: Vec<_> = members.iter().map(name).collect();
    names.sort_unstable();
    let kind = match item.inner {
        ItemEnum::Struct(_) | ItemEnum::Enum(_) => Kind::ExhaustiveType,
        _ => Kind::Other,
    };
    (format!("{public} {{ {} }}", names.join(", ")), kind)
}

/// The fields in a literal, the variants in a match, or the items that a trait requires.
fn members_that_users_name(item: &Item, library: &Crate) -> Option<Vec<Id>> {
    if item.attrs.contains(&Attribute::NonExhaustive) {
        return None;
    }
    let is_required = |id: &Id| match &library.index[id].inner {
        ItemEnum::Function(method) => !method.has_body,
        ItemEnum::AssocConst { value, .. } => value.is_none(),
        _ => true,
    };
    match &item.inner {
        ItemEnum::Struct(item) => match &item.kind {
            StructKind::Unit => Some(Vec::new()),
            StructKind::Tuple(fields) => fields.iter().copied().collect(),
            StructKind::Plain {
                fields,
                has_stripped_fields,
            } => (!has_stripped_fields).then(|| fields.clone()),
        },
        ItemEnum::Enum(item) => (!item.has_stripped_variants).then(|| item.variants.clone()),
        ItemEnum::Variant(item) => match &item.kind {
            VariantKind::Struct {
                fields,
                has_stripped_fields: false,
            } => Some(fields.clone()),
            _ => None,
        },
        ItemEnum::Trait(item) => Some(item.items.iter().copied().filter(is_required).collect()),
        _ => None,
    }
}
