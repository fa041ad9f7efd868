//! Tables, and the other parts that only wide pages have.

use super::form::Form;

/// A table. On a narrow screen it keeps only the columns that are not marked as extra.
#[derive(Default)]
pub struct Table {
    /// What a screen reader calls it.
    pub label: String,
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    /// Acts on the rows that are ticked.
    pub bulk: Option<Form>,
}

/// The head of one column.
#[derive(Default)]
pub struct Column {
    pub title: String,
    /// The address that sorts by it.
    pub sort_address: Option<String>,
    /// `ascending` or `descending`, if the rows are sorted by it.
    pub order: Option<&'static str>,
    /// A class of the stylesheet.
    pub style: &'static str,
}

/// One row of a table.
#[derive(Default)]
pub struct Row {
    /// What its checkbox posts.
    pub id: String,
    pub cells: Vec<Cell>,
}

/// One cell of a table.
#[derive(Default)]
pub struct Cell {
    pub text: String,
    pub address: Option<String>,
    /// Beside the text, and fainter.
    pub aside: Option<String>,
    /// Below the text.
    pub note: Option<String>,
    pub badges: Vec<Badge>,
    pub form: Option<Form>,
}

/// A short state, in a colour.
pub struct Badge {
    pub text: String,
    pub tone: Tone,
}

/// Whether something is good news.
#[derive(Clone, Copy)]
pub enum Tone {
    Plain,
    Good,
    Warning,
    Bad,
}

/// One figure of the overview.
pub struct Figure {
    pub label: String,
    pub value: i64,
    pub address: String,
}

/// One app of the launcher.
pub struct Tile {
    pub name: String,
    pub line: String,
    pub address: String,
}

/// Two series, stacked in bars.
pub struct Chart {
    pub description: String,
    pub legend: [String; 2],
    /// What stands under its two ends.
    pub ends: [String; 2],
    /// The label and the two counts of each bar.
    pub bars: Vec<(String, [i64; 2])>,
}

impl Column {
    pub fn titled(title: String) -> Self {
        Self { title, ..Self::default() }
    }

    pub fn styled(self, style: &'static str) -> Self {
        Self { style, ..self }
    }
}

impl Row {
    pub fn of(cells: impl Into<Vec<Cell>>) -> Self {
        Self { id: String::new(), cells: cells.into() }
    }

    pub fn label(&self) -> &str {
        self.cells.first().map_or("", |cell| &cell.text)
    }
}

impl Cell {
    pub fn text(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    pub fn link(text: impl Into<String>, address: String) -> Self {
        Self { address: Some(address), ..Self::text(text) }
    }

    pub fn badges(badges: Vec<Badge>) -> Self {
        Self { badges, ..Self::default() }
    }

    pub fn form(form: Option<Form>) -> Self {
        Self { form, ..Self::default() }
    }

    pub fn noted(self, note: impl Into<String>) -> Self {
        Self { note: Some(note.into()).filter(|note| !note.is_empty()), ..self }
    }
}

impl Tone {
    pub fn badge(self, text: impl Into<String>) -> Badge {
        Badge { text: text.into(), tone: self }
    }

    pub fn class(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Good => "good",
            Self::Warning => "warning",
            Self::Bad => "bad",
        }
    }
}

impl Tile {
    pub fn initial(&self) -> String {
        self.name.chars().find(|letter| letter.is_alphanumeric()).into_iter().flat_map(char::to_uppercase).collect()
    }

    /// One of the stylesheet's six, and always the same for one name.
    pub fn hue(&self) -> u32 {
        self.name.bytes().fold(0_u32, |sum, byte| sum.wrapping_mul(31).wrapping_add(byte.into())) % 6
    }
}

impl Chart {
    /// Each bar's label with the heights of its two parts, out of 100. A count that is not zero stays visible.
    pub fn heights(&self) -> Vec<(&str, i64, i64)> {
        let tallest = self.bars.iter().map(|(_, [lower, upper])| lower + upper).max().unwrap_or(0).max(1);
        let height = |count: i64| if count == 0 { 0 } else { (count * 96 / tallest).max(2) };
        self.bars.iter().map(|(label, [lower, upper])| (label.as_str(), height(*lower), height(*upper))).collect()
    }
}
