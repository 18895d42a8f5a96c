//! The directory that a run is saved in. Only a whole run replaces an earlier one.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process;

use super::chart::CHARTS;
use super::results::Results;
use crate::report::Failure;

/// Holds a run that has not ended, while an earlier one is in the way.
const PARTIAL_FILE: &str = "results.partial.json";

pub struct Folder<'a> {
    path: &'a Path,
    has_earlier_run: bool,
}

impl<'a> Folder<'a> {
    /// Finds a bad directory before anything is measured.
    pub fn open(path: &'a Path) -> Result<Self, Failure> {
        fs::create_dir_all(path).map_err(|error| cannot_write(path, &error))?;
        Draft::write(path, Results::FILE, "")?;
        let mut names = CHARTS.iter().map(|&(name, _)| name).chain([Results::FILE]);
        Ok(Self { path, has_earlier_run: names.any(|name| path.join(name).exists()) })
    }

    /// Keeps the cases so far, so that a run can be killed.
    pub fn save_so_far(&self, results: &Results) -> Result<(), Failure> {
        let name = if self.has_earlier_run { PARTIAL_FILE } else { Results::FILE };
        Draft::write(self.path, name, &(results.to_json() + "\n"))?.put_in_place()
    }

    /// Saves a run that has ended, with the charts that it has data for. Returns the files' names.
    pub fn finish(&self, results: &Results) -> Result<Vec<&'static str>, Failure> {
        if results.interrupted && self.has_earlier_run {
            return Ok(Vec::from_iter((!results.cases.is_empty()).then_some(PARTIAL_FILE)));
        }
        let mut drafts = vec![Draft::write(self.path, Results::FILE, &(results.to_json() + "\n"))?];
        for (name, chart) in CHARTS {
            let svg = chart(&results.cases);
            if let Some(svg) = svg.map_err(|error| cannot_write(&self.path.join(name), &error))? {
                drafts.push(Draft::write(self.path, name, &svg)?);
            }
        }
        // Nothing is replaced until all is on the disk, which may be full. The results go last.
        drafts.iter().try_for_each(Draft::sync)?;
        drafts.iter().rev().try_for_each(Draft::put_in_place)?;
        if self.has_earlier_run {
            // If it stays, it only repeats the results.
            let _ = fs::remove_file(self.path.join(PARTIAL_FILE));
        }
        Ok(drafts.iter().map(|draft| draft.name).collect())
    }
}

/// A file's next content, written beside it. A rename replaces the file whole or not at all.
struct Draft {
    name: &'static str,
    file: File,
    path: PathBuf,
    target: PathBuf,
}

impl Draft {
    fn write(directory: &Path, name: &'static str, text: &str) -> Result<Self, Failure> {
        let target = directory.join(name);
        if target.is_dir() {
            return Err(cannot_write(&target, &io::ErrorKind::IsADirectory));
        }
        let path = directory.join(format!(".{name}.{}", process::id()));
        let file = File::create(&path).map_err(|error| cannot_write(&target, &error))?;
        let draft = Self { name, file, path, target };
        draft.or_fail((&draft.file).write_all(text.as_bytes()))?;
        Ok(draft)
    }

    fn sync(&self) -> Result<(), Failure> {
        self.or_fail(self.file.sync_all())
    }

    fn put_in_place(&self) -> Result<(), Failure> {
        self.or_fail(fs::rename(&self.path, &self.target))
    }

    fn or_fail(&self, outcome: io::Result<()>) -> Result<(), Failure> {
        outcome.map_err(|error| cannot_write(&self.target, &error))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // It is gone already if it was put in place.
        let _ = fs::remove_file(&self.path);
    }
}

fn cannot_write(path: &Path, cause: &impl Display) -> Failure {
    Failure::BadInput(format!("cannot write {}: {cause}", path.display()))
}
