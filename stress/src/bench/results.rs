//! What a run measured, and the file that it is saved in.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs_io::DecodeReaderBytes;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::ratio::Ratio;
use crate::report::Failure;

/// A thousand rounds of every workload come to about half of this.
const MAX_FILE_BYTES: u64 = 64 << 20;

/// The results of a run, and what they were measured on.
#[derive(Serialize, Deserialize)]
pub struct Results {
    pub cores: usize,
    pub seed: u64,
    pub shrink: usize,
    pub optimized: bool,
    pub interrupted: bool,
    pub cases: Vec<CaseResult>,
}

#[derive(Serialize, Deserialize)]
pub struct CaseResult {
    pub name: String,
    pub threads: usize,
    pub oversubscribed: bool,
    /// How long all its rounds took, with their set-up.
    #[serde(default)]
    pub seconds: f64,
    pub contenders: Vec<ContenderResult>,
}

/// A reader works ratios out from the rounds, which every release has saved.
#[derive(Serialize, Deserialize)]
pub struct ContenderResult {
    pub name: String,
    /// The median of `rounds_ns`.
    pub ns: f64,
    /// The median, over the rounds, of its time over that of the case's first contender.
    #[serde(skip_deserializing)]
    pub ratio: f64,
    /// The least and the greatest of those.
    #[serde(skip_deserializing)]
    pub ratio_range: [f64; 2],
    /// Whether that range includes 1.
    #[serde(skip_deserializing)]
    pub tie: bool,
    pub rounds_ns: Vec<f64>,
    /// The median of each further figure, in the workload's order.
    pub figures: IndexMap<String, f64>,
}

impl Results {
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("the results have only string keys")
    }

    /// Reads the `results.json` at `path`, or in it.
    pub fn load(path: &Path) -> Result<Self, Failure> {
        let path = if path.is_dir() { &path.join(Self::FILE) } else { path };
        Self::read(path).map_err(|cause| Failure::BadInput(format!("{}: {cause}", path.display())))
    }

    pub const FILE: &str = "results.json";

    fn read(path: &Path) -> Result<Self, String> {
        let mut bytes = Vec::new();
        // PowerShell saves `bench --json` as UTF-16, with a mark.
        let read = File::open(path).and_then(|file| {
            DecodeReaderBytes::new(file).take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)
        });
        if read.map_err(|error| error.to_string())? as u64 > MAX_FILE_BYTES {
            return Err(format!("larger than the limit of {} MiB", MAX_FILE_BYTES >> 20));
        }
        let results: Self = serde_json::from_slice(&bytes).map_err(|error| {
            let hint = if error.is_eof() { "; is it cut short?" } else { "" };
            format!("not the results of `bench`: {error}{hint}")
        })?;
        for case in &results.cases {
            for ContenderResult { name, ns, rounds_ns, .. } in &case.contenders {
                if rounds_ns.is_empty() {
                    return Err(format!("`{name}` has no rounds in `{}`", case.name));
                }
                if rounds_ns.iter().chain([ns]).any(|&ns| ns < 0.0) {
                    return Err(format!("`{name}` has a negative time in `{}`", case.name));
                }
            }
        }
        Ok(results)
    }
}

/// The case of this name.
pub fn find<'a>(cases: &'a [CaseResult], name: &str) -> Option<&'a CaseResult> {
    cases.iter().find(|case| case.name == name)
}

impl CaseResult {
    /// The name, with a mark if there were more threads than cores.
    pub fn heading(&self) -> String {
        format!("{}{}", self.name, if self.oversubscribed { " (oversubscribed)" } else { "" })
    }

    pub fn contender(&self, name: &str) -> Option<&ContenderResult> {
        self.contenders.iter().find(|contender| contender.name == name)
    }

    /// The time of `peer` over ours.
    pub fn ratio_of(&self, peer: &str) -> Option<Ratio> {
        Some(self.contender(peer)?.over(self.contender("mrpq")?))
    }
}

impl ContenderResult {
    pub fn figure(&self, name: &str) -> Option<f64> {
        self.figures.get(name).copied()
    }

    pub fn over(&self, baseline: &Self) -> Ratio {
        Ratio::of_rounds(&self.rounds_ns, &baseline.rounds_ns)
    }

    pub fn is_ours(&self) -> bool {
        is_ours(&self.name)
    }
}

pub fn is_ours(contender: &str) -> bool {
    contender.starts_with("mrpq")
}
