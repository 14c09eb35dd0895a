//! From the dated rows of a table to evenly spaced series. It needs the feature `calendar`, which is on by default.
//!
//! Rows may come in any order, and some may be absent. The dates give the step, and the days and hours that are closed.
//!
//! ```
//! use skewcast::select::Search;
//! use skewcast::table::{Layout, Records};
//!
//! let rows = Records::new(["2024-04", "2024-01", "2024-02", "2024-05", "2024-06"], [40.0, 10.0, 20.0, 50.0, 60.0]);
//! let sales = Layout::new().country("DE")?.arrange(&rows)?;
//! assert!(sales.values()[2].is_nan());
//! let forecast = sales.with_periods(Search::new()).run(sales.series())?.forecast(sales.horizon(2)?)?;
//! assert_eq!(forecast.dates().unwrap(), ["2024-07-01", "2024-08-01"]);
//! assert!((forecast.step(1)?.median() - 70.0).abs() < 1e-6);
//! # Ok::<(), skewcast::Error>(())
//! ```

mod arranged;
mod axis;
mod layout;
mod notation;
mod records;
mod timeline;

pub use arranged::Arranged;
pub use layout::Layout;
pub use records::{Records, Repeats};
