//! Knows a compression by its content, not by the file's name, and undoes it or says how to.

mod zstd;

use std::io::{self, BufRead, BufReader, Cursor, Read};

use flate2::bufread::MultiGzDecoder;

use zstd::ZstdFrames;

const LONGEST_MAGIC: u64 = 6;
const BUFFER_BYTES: usize = 1 << 16;

/// The bytes of `source`, with gzip or zstd undone.
pub fn uncompressed(mut source: impl Read + Send + 'static) -> io::Result<Box<dyn BufRead + Send>> {
    // A pipe cannot seek, and may deliver the magic one byte at a time.
    let mut start = Vec::new();
    source.by_ref().take(LONGEST_MAGIC).read_to_end(&mut start)?;
    if let Some((format, command)) = left_to_the_user(&start) {
        return Err(io::Error::other(format!(
            "packed with {format}, and only gzip and zstd are read; pipe `{command}` into `-`"
        )));
    }
    let whole = buffered(Cursor::new(start.clone()).chain(source));
    Ok(match start[..] {
        // Each is known too where it is cut inside its magic.
        [0x1f, 0x8b, ..] | [0x1f] => buffered(MultiGzDecoder::new(whole)),
        [0x28] | [0x28, 0xb5] | [0x28, 0xb5, 0x2f] => buffered(ZstdFrames::new(whole)),
        // The second is a skippable frame, which `pzstd` writes first.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            buffered(ZstdFrames::new(whole))
        }
        _ => whole,
    })
}

fn buffered(source: impl Read + Send + 'static) -> Box<dyn BufRead + Send> {
    Box::new(BufReader::with_capacity(BUFFER_BYTES, source))
}

/// The name of a format that is not read, and a command that unpacks it to standard output.
fn left_to_the_user(start: &[u8]) -> Option<(&'static str, &'static str)> {
    Some(match start {
        b"\xfd7zXZ\0" => ("xz", "xz -dc FILE"),
        [0x5d, 0, 0, ..] => ("lzma", "xz --format=lzma -dc FILE"),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => ("bzip2", "bzip2 -dc FILE"),
        [0x04, 0x22, 0x4d, 0x18, ..] | [0x02, 0x21, 0x4c, 0x18, ..] => ("lz4", "lz4 -dc FILE"),
        [b'L', b'Z', b'I', b'P', ..] => ("lzip", "lzip -dc FILE"),
        [0x89, b'L', b'Z', b'O', ..] => ("lzop", "lzop -dc FILE"),
        [0x1f, 0x9d, ..] => ("compress", "gzip -dc FILE"),
        [b'P', b'K', 3, 4, ..] => ("zip", "unzip -p FILE"),
        b"7z\xbc\xaf\x27\x1c" => ("7z", "7z x -so FILE"),
        b"Rar!\x1a\x07" => ("rar", "unrar p -inul FILE"),
        _ => return None,
    })
}
