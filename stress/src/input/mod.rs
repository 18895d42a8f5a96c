//! Opening a command's input: a file or standard input, compressed or not.

mod compression;

use std::fs::File;
use std::io::{self, BufRead};
use std::path::Path;

use crate::report::Failure;
use compression::uncompressed;

/// An open input.
pub struct Input {
    /// What messages call it.
    pub name: String,
    /// Its uncompressed bytes. Compressed data that is cut short ends in `UnexpectedEof`.
    pub reader: Box<dyn BufRead + Send>,
}

/// Opens `path`, or standard input for `-`.
pub fn open(path: &Path) -> Result<Input, Failure> {
    let (name, reader) = if path == Path::new("-") {
        ("standard input".to_owned(), uncompressed(io::stdin()))
    } else {
        (path.display().to_string(), File::open(path).and_then(uncompressed))
    };
    match reader {
        Ok(reader) => Ok(Input { name, reader }),
        Err(error) => Err(Failure::BadInput(format!("{name}: {error}"))),
    }
}
