//! Tables as text.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

/// Aligns columns: those that hold figures to the right, and the others to the left.
pub fn table(out: &mut dyn Write, header: &[&str], rows: &[Vec<String>]) -> io::Result<()> {
    let header: Vec<_> = header.iter().map(|&title| title.to_owned()).collect();
    let lines = || std::iter::once(&header).chain(rows);
    let is_figure = |cell: &str| {
        cell == "-" || cell.trim_end_matches(['%', ' ', 'm', 's']).parse::<f64>().is_ok()
    };
    let columns: Vec<_> = (0..header.len())
        .map(|column| {
            (
                lines().map(|line| line[column].width()).max().unwrap_or(0),
                column > 0 && rows.iter().all(|row| is_figure(&row[column])),
            )
        })
        .collect();
    for line in lines() {
        let cells = line.iter().zip(&columns).map(|(cell, &(width, to_right))| {
            let padding = " ".repeat(width - cell.width());
            if to_right { padding + cell } else { cell.clone() + &padding }
        });
        writeln!(out, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(())
}
