//! A series together with how it was come by.

use loadlab_series::Quantity;
use loadlab_series::Series;
use serde::Serialize;

/// How a series that loadlab recorded was come by. It follows the series into every result.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Origin {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stolen_share: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<String>,
}

/// A series and its origin.
#[derive(Debug)]
pub struct Input {
    pub series: Series,
    pub quantity: Quantity,
    pub origin: Origin,
}
