//! Counts what was replayed, and the packets that belonged to no connection, by cause.

use std::fmt;

use serde::Serialize;

use super::dissect::{Skip, Unknown};

/// A warning names no more layers than this.
const MOST_NAMED: usize = 8;

#[derive(Default, Serialize)]
pub struct Tally {
    /// Frames, times the copies.
    pub packets: u64,
    pub skipped: Skipped,
    /// Warnings of the parts of the capture that were not read.
    #[serde(skip)]
    pub left_out: Vec<String>,
}

impl Tally {
    /// Why the result may be less than a user expects.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.left_out.iter().cloned().chain(self.skipped.warnings())
    }
}

#[derive(Default, Serialize)]
pub struct Skipped {
    not_ip: u64,
    other_protocol: u64,
    later_fragment: u64,
    cut_short: u64,
    encrypted: u64,
    malformed: u64,
    unknown_layer: u64,
    #[serde(skip)]
    first_unknown: Vec<Unknown>,
}

impl Skipped {
    pub fn add(&mut self, cause: Skip) {
        *match cause {
            Skip::NotIp => &mut self.not_ip,
            Skip::OtherProtocol => &mut self.other_protocol,
            Skip::LaterFragment => &mut self.later_fragment,
            Skip::CutShort => &mut self.cut_short,
            Skip::Encrypted => &mut self.encrypted,
            Skip::Malformed => &mut self.malformed,
            Skip::Unknown(layer) => {
                if self.first_unknown.len() <= MOST_NAMED && !self.first_unknown.contains(&layer) {
                    self.first_unknown.push(layer);
                }
                &mut self.unknown_layer
            }
        } += 1;
    }

    /// The causes that may hide connections.
    fn warnings(&self) -> impl Iterator<Item = String> {
        let mut layers: Vec<String> = self.first_unknown.iter().map(Unknown::to_string).collect();
        if let Some(one_too_many) = layers.get_mut(MOST_NAMED) {
            *one_too_many = "and others".to_owned();
        }
        [
            (self.unknown_layer, format!("a layer was not understood ({})", layers.join(", "))),
            (self.malformed, "a header is malformed".to_owned()),
            (self.encrypted, "the link layer is encrypted".to_owned()),
        ]
        .into_iter()
        .filter(|&(count, _)| count > 0)
        .map(|(count, cause)| {
            format!("{cause} in {count} of the packets, so connections may be missing")
        })
    }
}

/// The total, and then a line for each cause that occurred.
impl fmt::Display for Skipped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let causes = [
            ("not IP", self.not_ip),
            ("not TCP or UDP", self.other_protocol),
            ("later fragment", self.later_fragment),
            ("cut short", self.cut_short),
            ("encrypted", self.encrypted),
            ("malformed", self.malformed),
            ("unknown layer", self.unknown_layer),
        ];
        writeln!(f, "in no connection  {}", causes.iter().map(|(_, count)| count).sum::<u64>())?;
        let mut occurred = causes.into_iter().filter(|&(_, count)| count > 0);
        occurred.try_for_each(|(cause, count)| writeln!(f, "  {cause:<16}{count}"))
    }
}
