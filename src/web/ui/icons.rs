//! The icons of the menus, as SVG paths that are stroked on a grid of 24.

pub const OVERVIEW: &str = "M5 20v-7M12 20V5M19 20V10";
pub const USER: &str = "M8 8a4 4 0 1 0 8 0a4 4 0 1 0-8 0M4.5 20.5a7.5 5.5 0 0 1 15 0";
pub const GROUP: &str =
    "M5.5 9a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0M2.5 20a6.5 4.5 0 0 1 13 0M16 5.6a3.5 3.5 0 0 1 0 6.8M18.5 16q3 1.2 3 4";
pub const SCREEN: &str = "M3.5 5h17v11h-17zM9 20h6M12 16v4";
pub const APPS: &str = "M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z";
pub const LOG: &str = "M5 3.5h14v17H5zM9 8.5h6M9 12h6M9 15.5h3";
pub const SYNC: &str = "M4 8h15l-4-4M20 16H5l4 4";
pub const HOME: &str = "M4 11l8-7l8 7v9H4zM12 20v-5";
pub const LEAVE: &str = "M10 4H5v16h5M10 12h10l-4-4M20 12l-4 4";
