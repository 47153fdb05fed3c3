//! A table of numbers, as spreadsheets, NumPy, pandas and MATLAB write it.

use std::borrow::Cow;

use super::layout::{self, Layout};
use crate::error::excerpt;

/// What is known of a table's width. It decides whether `1,5` is one number or two.
#[derive(Clone, Copy)]
pub(super) enum Width {
    Exactly(usize),
    Square,
    /// Unknown, but the table's twin has (or has not) decimal commas.
    Like(bool),
}

pub(super) struct Numbers {
    pub(super) columns: usize,
    /// By rows.
    pub(super) values: Vec<f64>,
    /// Whether a comma in this file is, or would be, a decimal mark.
    pub(super) decimal_comma: bool,
    /// Whether the first row reads 0, 1, 2, …, as pandas' default header does, with none above it.
    may_have_header: bool,
    has_fractions: bool,
    pub(super) notes: Vec<String>,
}

impl Numbers {
    pub(super) fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    /// Drops pandas' default header 0, 1, 2, …, if that leaves the expected number of rows.
    /// Returns whether it did.
    pub(super) fn drop_column_numbers(&mut self, rows: usize) -> bool {
        let counts = (0..self.columns).all(|column| self.values[column] == column as f64);
        let is_header = counts && rows > 0 && self.rows() == rows + 1;
        if is_header {
            self.values.drain(..self.columns);
        }
        is_header
    }

    /// Decides about that header where any number of rows is possible, and says which way.
    ///
    /// Programs that write fractions write 0.0 and 1.0, so bare integers above them are a header.
    pub(super) fn settle_column_numbers(&mut self) {
        if !self.may_have_header || self.rows() < 2 {
            return;
        }
        let is_header = self.columns >= 3 || (self.columns == 2 && self.has_fractions);
        let was_dropped = is_header && self.drop_column_numbers(self.rows() - 1);
        self.notes.push(if was_dropped {
            "the first row, 0, 1, …, is taken for pandas' header; if it is data, write 0.0, 1.0"
                .into()
        } else {
            "the first row is taken for data, but could be pandas' header; name the columns, or \
             save with header=False"
                .into()
        });
    }
}

/// One number, perhaps with a typographic minus, a decimal comma or Fortran's D exponent.
pub(super) fn number(cell: &str, decimal_comma: bool) -> Option<f64> {
    cell.parse().ok().or_else(|| {
        let plain = |c: char| match c {
            '−' | '–' => '-',
            ',' if decimal_comma => '.',
            'D' | 'd' => 'e',
            other => other,
        };
        cell.chars().map(plain).collect::<String>().parse().ok()
    })
}

pub(super) fn starts_like_a_number(text: &str) -> bool {
    text.trim_start_matches(['-', '−', '+', '.']).starts_with(char::is_numeric)
}

/// The cells of a line, without the empty ones at its end. `None` splits at white space.
pub(super) fn cells(line: &str, delimiter: Option<char>) -> Vec<Cow<'_, str>> {
    let mut cells: Vec<Cow<'_, str>> = match delimiter {
        None => line.split_whitespace().map(|cell| cell.trim_matches('"').into()).collect(),
        Some(delimiter) if line.contains('"') => {
            let mut builder = csv::ReaderBuilder::new();
            let mut reader =
                builder.has_headers(false).delimiter(delimiter as u8).from_reader(line.as_bytes());
            let record = reader.records().flatten().next().unwrap_or_default();
            record
                .iter()
                .map(|cell| cell.trim().trim_matches('"').trim().to_owned().into())
                .collect()
        }
        Some(delimiter) => line.split(delimiter).map(|cell| cell.trim().into()).collect(),
    };
    while cells.last().is_some_and(|cell| cell.is_empty()) {
        cells.pop();
    }
    cells
}

/// Chooses the delimiter by the last line, which no title or header can mislead.
fn delimiter(lines: &[(usize, &str)], width: Width) -> Option<char> {
    let last = lines.last().map_or("", |(_, line)| line);
    if let Some(marked) = [';', '|'].into_iter().find(|&mark| last.contains(mark)) {
        return Some(marked);
    }
    let by_comma = cells(last, Some(','));
    let is_spaced = by_comma
        .iter()
        .skip(1)
        .chain(by_comma.first().filter(|_| by_comma.len() == 1))
        .any(|cell| cell.contains(char::is_whitespace));
    if is_spaced || (last.trim().contains('\t') && !last.contains(",\t")) {
        // Tabs keep empty cells apart, unless they only pad.
        return (last.contains('\t') && !last.contains("\t\t") && !last.starts_with('\t'))
            .then_some('\t');
    }
    // Now each line is one number with a decimal comma, or numbers between commas.
    let data =
        || lines.iter().map(|(_, line)| line.trim()).filter(|line| starts_like_a_number(line));
    let could_be_one = data().all(|line| number(line, true).is_some() && !line.contains('.'));
    let is_one = match width {
        Width::Exactly(columns) => columns == 1,
        Width::Square => data().count() == 1,
        Width::Like(decimal_comma) => decimal_comma,
    };
    Some(if could_be_one && is_one { ';' } else { ',' })
}

/// Whether `1,234` could as well be a thousand and more.
fn looks_grouped(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['-', '+']);
    digits
        .split_once(',')
        .is_some_and(|(whole, rest)| whole.len() <= 3 && !whole.starts_with('0') && rest.len() == 3)
}

/// Reads cells, and sees to it that a table uses one decimal mark, beyond doubt.
pub(super) struct Marks {
    with_point: Option<usize>,
    with_comma: Option<(usize, String)>,
    comma_is_decimal: bool,
}

impl Marks {
    pub(super) fn new(delimiter: Option<char>) -> Self {
        Self { with_point: None, with_comma: None, comma_is_decimal: delimiter == Some(';') }
    }

    pub(super) fn read(&mut self, cell: &str, line: usize, column: usize) -> Result<f64, String> {
        if cell.contains(',') {
            self.with_comma.get_or_insert_with(|| (line, cell.to_owned()));
            self.comma_is_decimal |= !looks_grouped(cell);
        } else if cell.contains('.') {
            self.with_point.get_or_insert(line);
        }
        let fault =
            || format!("line {line}, column {column}: {} is not a finite number", excerpt(cell));
        number(cell, true).filter(|value| value.is_finite()).ok_or_else(fault)
    }

    /// Whether a comma in this table is, or would be, a decimal mark.
    pub(super) fn settle(self) -> Result<bool, String> {
        match (self.with_comma, self.with_point) {
            (Some((line, cell)), Some(other)) => Err(format!(
                "line {line} has a comma in {cell:?}, but line {other} has a decimal point: \
                 use one mark, and no thousands separators"
            )),
            (Some((line, cell)), None) if !self.comma_is_decimal => Err(format!(
                "line {line}: the comma in {cell:?} may mark decimals or thousands: use a decimal point"
            )),
            (_, with_point) => Ok(self.comma_is_decimal && with_point.is_none()),
        }
    }
}

pub(super) fn parse(text: &str, width: Width) -> Result<Numbers, String> {
    let lines: Vec<(usize, &str)> =
        (1..).zip(text.lines()).filter(|(_, line)| layout::has_content(line)).collect();
    let delimiter = delimiter(&lines, width);
    let Layout { first, labels } = layout::find(&lines, delimiter, width)?;

    let top = cells(lines[first].1, delimiter);
    let columns = top.len().saturating_sub(labels);
    let (mut marks, mut values) = (Marks::new(delimiter), Vec::new());
    for &(line, content) in &lines[first..] {
        let row = cells(content, delimiter);
        if row.len() != columns + labels || columns == 0 {
            return Err(format!(
                "line {line} has {} cells, but line {} has {}",
                row.len(),
                lines[first].0,
                columns + labels
            ));
        }
        for (column, cell) in (1..).zip(&row).skip(labels) {
            values.push(marks.read(cell, line, column)?);
        }
    }
    let may_have_header =
        first == 0 && top.iter().zip(0..).all(|(cell, at): (_, usize)| *cell == at.to_string());
    let has_fractions = values.iter().any(|value| value.fract() != 0.0);
    let decimal_comma = marks.settle()?;
    Ok(Numbers {
        columns,
        values,
        decimal_comma,
        may_have_header,
        has_fractions,
        notes: Vec::new(),
    })
}
