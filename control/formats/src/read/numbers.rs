//! Numbers as people, spreadsheets and Python write them.

use twinpath_model::InputError;

/// `np.float64(2.5)` is 2.5.
fn without_numpy(text: &str) -> &str {
    let text = text.trim();
    let is_numpy = text.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("np."));
    let inner = text.split_once('(').and_then(|(_, rest)| rest.strip_suffix(')'));
    inner.filter(|_| is_numpy).unwrap_or(text)
}

/// The value, with no check for a thousands separator.
pub fn value_of(text: &str) -> Option<f64> {
    without_numpy(text).replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())
}

pub fn is_number(text: &str) -> bool {
    value_of(text).is_some()
}

/// Whether it is one of the ways to write that there is no value.
pub fn is_blank(text: &str) -> bool {
    const WORDS: [&str; 8] = ["", "-", "nan", "na", "n/a", "#n/a", "none", "null"];
    let text = without_numpy(text);
    WORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Takes a decimal point or a decimal comma, but not what may be a thousands separator. That is
/// a comma, or the file's own `separator`.
pub fn number(text: &str, separator: char, line: u64) -> Result<f64, InputError> {
    let text = text.trim();
    let may_be_thousands = text.split_once([',', separator]).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3
    });
    match value_of(text) {
        Some(_) if may_be_thousands => Err(InputError::at(
            line,
            format!("{text:?} may be a fraction or have a thousands separator"),
        )
        .help("leave out thousands separators, or give the fraction a fourth decimal")),
        Some(value) => Ok(value),
        None => Err(InputError::at(line, format!("{text:?} is not a number"))),
    }
}
