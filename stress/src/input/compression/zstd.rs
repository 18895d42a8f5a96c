//! A whole zstd stream (RFC 8878). `ruzstd` decodes one frame, and leaves its checksum unchecked.

use std::io::{self, BufRead, ErrorKind, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// The `zstd` command's own limit, which is enough for `--ultra -22` and for `--long`.
const MOST_WINDOW_BYTES: u64 = 128 << 20;
/// An empty last block, and a checksum in case the frame promised one.
const FRAME_END: [u8; 7] = [1, 0, 0, 0, 0, 0, 0];

/// Decodes frame after frame, and passes over the skippable ones.
pub(super) struct ZstdFrames<R> {
    source: Watched<R>,
    frame: FrameDecoder,
}

impl<R: BufRead> ZstdFrames<R> {
    pub(super) fn new(source: R) -> Self {
        Self { source: Watched { source, ran_out: false }, frame: FrameDecoder::new() }
    }

    fn start_frame(&mut self) -> Result<(), FrameDecoderError> {
        // A used decoder would allocate the whole window at once. A new one grows with the data.
        self.frame = FrameDecoder::new();
        self.frame.set_max_window_size(MOST_WINDOW_BYTES);
        match self.frame.init(&mut self.source) {
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => io::copy(&mut (&mut self.source).take(length.into()), &mut io::sink())
                .map(drop)
                .map_err(|_| FrameDecoderError::FailedToSkipFrame),
            started => started,
        }
    }

    fn decode_block(&mut self) -> Result<(), FrameDecoderError> {
        let one = || BlockDecodingStrategy::UptoBlocks(1);
        match self.frame.decode_blocks(&mut self.source, one()) {
            // The decoder keeps a window's worth back until its frame ends. So end it, and a cut
            // file still gives its whole blocks.
            Err(_) if self.source.ran_out => self.frame.decode_blocks(&FRAME_END[..], one()),
            decoded => decoded,
        }
        .map(drop)
    }

    fn check_sum(&self) -> io::Result<()> {
        match self.frame.get_checksum_from_data() {
            Some(sum) if Some(sum) != self.frame.get_calculated_checksum() => {
                Err(io::Error::other("damaged zstd data: its checksum does not match"))
            }
            _ => Ok(()),
        }
    }
}

impl<R: BufRead> Read for ZstdFrames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 {
            if self.source.ran_out {
                return Err(ErrorKind::UnexpectedEof.into());
            }
            let step = if self.frame.is_finished() {
                self.check_sum()?;
                if self.source.source.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.start_frame()
            } else {
                self.decode_block()
            };
            if !self.source.ran_out {
                step.map_err(|error| io::Error::other(cause(&error)))?;
            }
        }
        self.frame.read(buffer)
    }
}

fn cause(error: &FrameDecoderError) -> String {
    match error {
        FrameDecoderError::WindowSizeTooBig { requested, .. } => format!(
            "its zstd window of {} MiB is above the limit of {} MiB; pipe \
             `zstd -dc --long=31 FILE` into `-`",
            requested >> 20,
            MOST_WINDOW_BYTES >> 20
        ),
        FrameDecoderError::DictNotProvided { .. } => {
            "it needs a zstd dictionary; pipe `zstd -dc -D DICTIONARY FILE` into `-`".to_owned()
        }
        _ => format!("damaged zstd data: {error}"),
    }
}

/// Notes a read past the end, which the decoder reports in a different way at each step.
struct Watched<R> {
    source: R,
    ran_out: bool,
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.source.read(buffer)?;
        self.ran_out |= read == 0 && !buffer.is_empty();
        Ok(read)
    }
}
