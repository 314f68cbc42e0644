//! The one place where a file's bytes become text.

use std::{borrow::Cow, fs::File, io::Read, path::Path, sync::RwLock};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use unicode_normalization::UnicodeNormalization;

use twinpath_model::InputError;

use crate::unsupported;

pub const MAX_BYTES: u64 = 16 << 20;
pub const MAX_DEPTH: usize = 64;

/// Like the locale, the code page belongs to the process.
static CODE_PAGE: RwLock<Option<CodePage>> = RwLock::new(None);

/// An encoding for the files that are not Unicode.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CodePage(&'static Encoding);

impl std::str::FromStr for CodePage {
    type Err = String;

    /// Takes the names of the WHATWG Encoding Standard, and Windows' numbers.
    fn from_str(name: &str) -> Result<Self, String> {
        let number = name.to_lowercase().replace("cp", "");
        let alias = match number.as_str() {
            "932" => "shift_jis".into(),
            "936" => "gbk".into(),
            "950" => "big5".into(),
            _ => format!("windows-{number}"),
        };
        let known =
            [name, &alias].map(|label| Encoding::for_label_no_replacement(label.as_bytes()));
        known.into_iter().flatten().next().map(Self).ok_or_else(|| {
            "give a name such as windows-1250, iso-8859-2, koi8-r, shift_jis or gbk".into()
        })
    }
}

/// From now on, files that are neither UTF-8 nor UTF-16 are read in this code page.
pub fn set_code_page(code_page: CodePage) {
    *CODE_PAGE.write().unwrap_or_else(|poisoned| poisoned.into_inner()) = Some(code_page);
}

pub fn read(path: &Path) -> Result<String, InputError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| InputError::new(format!("cannot read it: {error}")))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(InputError::new(format!(
            "it is larger than the limit of {} MiB",
            MAX_BYTES >> 20
        )));
    }
    decode(&bytes)
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
/// Anything else is read in the code page that was [set](set_code_page), or else in the encoding
/// that it declares, or else with a warning as Windows-1252.
pub fn decode(bytes: &[u8]) -> Result<String, InputError> {
    if let Some(error) = unsupported::binary(bytes) {
        return Err(error);
    }
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or(match bytes {
        [0, 1..=255, ..] => Some(UTF_16BE),
        [1..=255, 0, ..] => Some(UTF_16LE),
        _ => None,
    });
    let text = match (marked, std::str::from_utf8(bytes)) {
        (None, Ok(text)) => Cow::Borrowed(text),
        (marked, _) => {
            let chosen = CODE_PAGE.read().ok().and_then(|chosen| Some((*chosen)?.0));
            let known = marked.or(chosen).or_else(|| declared_encoding(bytes));
            let encoding = known.or_else(|| is_mostly_utf8(bytes).then_some(UTF_8)).unwrap_or_else(|| {
                tracing::warn!("the file is not UTF-8 and is read as Windows-1252; if names look wrong, name its code page with --encoding");
                WINDOWS_1252
            });
            let (text, _, broken) = encoding.decode(bytes);
            if broken {
                let line =
                    text.split('\u{fffd}').next().map_or(0, |good| good.matches('\n').count() + 1);
                return Err(InputError::at(
                    line as u64,
                    format!("this is not valid {}", encoding.name()),
                )
                .help("save the file as UTF-8, or name its code page with --encoding"));
            }
            text
        }
    };
    if text.contains('\0') {
        return Err(InputError::new("this is not a text file")
            .help("unpack it if it is compressed, and save it as UTF-8"));
    }
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    // Names that look the same are the same.
    Ok(if text.is_ascii() { text } else { text.replace('\u{a0}', " ").nfc().collect() })
}

pub(crate) fn too_deep(line: u64) -> InputError {
    InputError::at(line, format!("this is nested deeper than the limit of {MAX_DEPTH}"))
}

/// Damaged UTF-8, which a code page would turn into nonsense all through.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let accents =
        |chunk: std::str::Utf8Chunk<'_>| chunk.valid().chars().filter(|c| !c.is_ascii()).count();
    let faults = bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count();
    bytes.utf8_chunks().map(accents).sum::<usize>() > faults
}

/// The encoding in an XML declaration.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = std::str::from_utf8(declaration).ok()?.split_once("encoding")?;
    Encoding::for_label(rest.split(['"', '\'']).nth(1)?.as_bytes())
}
