//! Opening a command's input: a file or standard input, gzipped or not.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use crate::report::Failure;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const BUFFER_BYTES: usize = 1 << 16;

/// An open input.
pub struct Input {
    /// What messages call it.
    pub name: String,
    /// Its uncompressed bytes. Gzip data that is cut short ends in `ErrorKind::UnexpectedEof`.
    pub reader: Box<dyn BufRead + Send>,
}

/// Opens `path`, or standard input for `-`. Gzip is known by its content, not by the file's name.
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

fn uncompressed(mut source: impl Read + Send + 'static) -> io::Result<Box<dyn BufRead + Send>> {
    // A pipe cannot seek, and may deliver the magic one byte at a time.
    let mut start = Vec::new();
    source.by_ref().take(GZIP_MAGIC.len() as u64).read_to_end(&mut start)?;
    let is_gzip = start == GZIP_MAGIC;
    let whole = BufReader::with_capacity(BUFFER_BYTES, Cursor::new(start).chain(source));
    Ok(if is_gzip {
        Box::new(BufReader::with_capacity(BUFFER_BYTES, MultiGzDecoder::new(whole)))
    } else {
        Box::new(whole)
    })
}
