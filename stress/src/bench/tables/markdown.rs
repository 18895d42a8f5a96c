//! A table, and how it and its cells are written in Markdown.

use std::fmt;

use crate::report::one_line;

/// The first column names a row, and the others are aligned as figures.
pub struct Table {
    headings: Vec<String>,
    rows: Vec<(String, Vec<Option<String>>)>,
}

impl Table {
    pub fn new(headings: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { headings: headings.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    /// Adds a row, unless it has no figures.
    pub fn row(
        &mut self,
        label: impl Into<String>,
        cells: impl IntoIterator<Item = Option<String>>,
    ) {
        let cells = Vec::from_iter(cells);
        if cells.iter().any(Option::is_some) {
            self.rows.push((label.into(), cells));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }
}

impl fmt::Display for Table {
    /// A column with no figures is left out, such as that of an optional peer.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let used = |&column: &usize| self.rows.iter().any(|(_, cells)| cells[column].is_some());
        let columns = Vec::from_iter((0..self.headings.len() - 1).filter(used));
        write!(f, "| {} |", self.headings[0])?;
        columns.iter().try_for_each(|column| write!(f, " {} |", self.headings[column + 1]))?;
        writeln!(f, "\n|---|{}", "--:|".repeat(columns.len()))?;
        for (label, cells) in &self.rows {
            write!(f, "| {label} |")?;
            for &column in &columns {
                write!(f, " {} |", cells[column].as_deref().unwrap_or_default())?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

/// A name from a saved file, which has to stay text whatever it holds.
pub fn text(name: &str) -> String {
    let mut escaped = String::new();
    for character in one_line(name).chars() {
        if character.is_ascii_punctuation() && !"/-".contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

/// A decimal below 10, and commas between thousands.
pub fn number(value: f64) -> String {
    match value {
        9.95..1e15 => indicatif::HumanCount(value.round() as u64).to_string(),
        _ => format!("{value:.1}"),
    }
}
