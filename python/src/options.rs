//! The keywords of a run, which `xsift._options` has checked and completed.

use std::path::PathBuf;
use std::time::Duration;

use pyo3::prelude::*;
use xsift::{Error, Follow, Options, Parser, Stop};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    strict: bool,
    recover: bool,
    record: Option<String>,
    skip_damaged_records: bool,
    encoding: Option<String>,
    dtd: Option<PathBuf>,
    external: bool,
    pub concat: bool,
    glob: Vec<String>,
    parser: String,
    threads: usize,
    max_count: Option<u64>,
    max_memory: Option<usize>,
    max_depth: Option<usize>,
    bounded: bool,
    stream: bool,
    allow_files: bool,
    allow_environment: bool,
    follow: bool,
    from_end: bool,
    pub checkpoint: Option<PathBuf>,
    every: Option<Duration>,
    pub join: String,
    pub split: Option<String>,
}

impl Settings {
    pub fn options(&self, stop: &Stop) -> Result<Options, Error> {
        let mut options = Options::new()
            .strict(self.strict)
            .recover(self.recover)
            .skip_damaged_records(self.skip_damaged_records)
            .allow_external(self.external)
            .allow_files(self.allow_files)
            .allow_environment(self.allow_environment)
            .bounded(self.bounded)
            .streaming(self.stream)
            .threads(self.threads)
            .positions(false)
            .parser(if self.parser == "xml-rs" { Parser::XmlRs } else { Parser::Scanner });
        options = self.record.iter().fold(options, Options::record);
        options = self.dtd.iter().fold(options, Options::dtd);
        options = self.max_count.into_iter().fold(options, Options::max_count);
        options = self.max_memory.into_iter().fold(options, Options::max_memory);
        options = self.max_depth.into_iter().fold(options, Options::max_depth);
        options = self.encoding.iter().try_fold(options, |options, label| options.encoding(label))?;
        options = self.glob.iter().try_fold(options, |options, glob| options.glob(glob))?;
        if !self.follow && self.checkpoint.is_none() {
            return Ok(options.cancel_on(stop));
        }
        let mut follow = Follow::new().wait(self.follow).from_end(self.from_end).until(stop);
        follow = self.checkpoint.iter().fold(follow, Follow::checkpoint);
        Ok(options.follow(self.every.into_iter().fold(follow, Follow::every)))
    }
}
