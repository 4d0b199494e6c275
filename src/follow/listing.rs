//! Lists a folder in which a rotator may be renaming one file after another.
//!
//! Names are read first and looked up later, so a listing that overlaps a rename may lack a file or have it twice.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::thread;
use std::time::Duration;

use super::format::Identity;
use super::rotation::{file_id, microseconds, stem};

/// A folder that is changing gets so many pauses, each twice as long as the last, and about a second in all.
const MAX_PAUSES: u32 = 12;
const FIRST_PAUSE: Duration = Duration::from_micros(250);

#[derive(PartialEq)]
pub(super) struct Listed {
    pub name: String,
    pub id: (u64, u64),
    created: u64,
    pub modified: u64,
}

impl Listed {
    /// Not every file system can tell.
    pub fn is_made_since(&self, other: &Identity) -> bool {
        self.created == 0 || self.created >= other.modified
    }

    /// The 2 of `app.log.2` or `app.2.log`.
    fn serial(&self) -> Option<i64> {
        self.name.rsplit('.').find_map(|part| part.parse::<u32>().ok()).map(i64::from)
    }
}

/// Oldest first. Clocks tick slowly enough for ties, and then the serial numbers decide: most rotators give the older
/// file the higher one, and the others show that at the two ends of the series.
fn sort_by_age(files: &mut [Listed], is_of_series: impl Fn(&&Listed) -> bool) {
    files.sort_by_key(|file| (file.modified, file.serial().map(|serial| -serial), file.created));
    let mut serials = files.iter().filter(is_of_series).filter_map(Listed::serial);
    if serials.next() < serials.next_back() {
        files.sort_by_key(|file| (file.modified, file.serial(), file.created));
    }
}

/// The plain files in `folder` other than `log`, oldest first.
pub(super) fn beside(folder: &Path, log: &str) -> Vec<Listed> {
    let is_kin = |name: &str| name.starts_with(stem(log));
    let list = || {
        let mut listing = Listing::default();
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let Some(name) = entry.file_name().into_string().ok().filter(|name| name != log) else { continue };
            match entry.metadata() {
                Ok(found) if found.is_file() => {
                    let (created, modified) = (microseconds(found.created()), microseconds(found.modified()));
                    listing.files.push(Listed { name, id: file_id(&found), created, modified });
                }
                Ok(_) => {}
                Err(error) => listing.has_gap |= error.kind() == std::io::ErrorKind::NotFound && is_kin(&name),
            }
        }
        listing
    };
    let mut files = settle(list, is_kin, thread::sleep);
    sort_by_age(&mut files, |file| is_kin(&file.name));
    files
}

#[derive(Default)]
struct Listing {
    files: Vec<Listed>,
    /// A name of the log's kin was gone when it was looked up.
    has_gap: bool,
}

/// Lists until the log's kin have stood still for two listings. If they never do, each file that was seen counts once.
fn settle(mut list: impl FnMut() -> Listing, is_kin: impl Fn(&str) -> bool, pause: impl Fn(Duration)) -> Vec<Listed> {
    let mut seen = Vec::new();
    for pauses in 0..=MAX_PAUSES {
        let (first, second) = (list(), list());
        let [before, after] = [&first, &second]
            .map(|listing| listing.files.iter().filter(|file| is_kin(&file.name)).map(|file| (&file.name, file.id)));
        if !first.has_gap && !second.has_gap && before.eq(after) {
            return second.files;
        }
        let mut ids = HashSet::new();
        seen = second.files.into_iter().chain(first.files).chain(seen).filter(|file| ids.insert(file.id)).collect();
        if pauses < MAX_PAUSES {
            pause(FIRST_PAUSE * (1 << pauses));
        }
    }
    seen
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_of_the_same_moment_go_by_their_numbers() {
        for serials in [[10, 9, 8], [8, 9, 10]] {
            let names = serials.map(|serial| format!("app.log.{serial}"));
            let file = |index: usize, modified| Listed { name: names[index].clone(), id: (0, 0), created: 0, modified };
            for mut files in [[file(2, 5), file(1, 5), file(0, 1)], [file(1, 5), file(2, 5), file(0, 1)]] {
                sort_by_age(&mut files, |_| true);
                assert_eq!(files.map(|file| file.name), names);
            }
        }
    }

    /// `script` gives the inodes of `log.0`, `log.1` and so on in each listing, with 0 for a name that has gone.
    fn settled(mut script: impl Iterator<Item = [u64; 3]>) -> Vec<u64> {
        let list = || {
            let inodes = script.next().unwrap();
            let file = |(n, inode)| Listed { name: format!("log.{n}"), id: (0, inode), created: 0, modified: 0 };
            let files = inodes.into_iter().enumerate().filter(|(_, inode)| *inode > 0).map(file).collect();
            Listing { files, has_gap: inodes.contains(&0) }
        };
        let mut inodes: Vec<_> = settle(list, |_| true, drop).iter().map(|file| file.id.1).collect();
        inodes.sort_unstable();
        inodes
    }

    #[test]
    fn a_listing_that_overlaps_renames_is_never_taken_as_it_is() {
        let torn = [[1, 1, 3], [1, 2, 2], [0, 2, 3]].into_iter().cycle();
        for length in 0..40 {
            assert_eq!(settled(torn.clone().take(length).chain(std::iter::repeat([1, 2, 3]))), [1, 2, 3]);
        }
        assert_eq!(settled([[1, 0, 3], [1, 0, 3], [1, 2, 3], [1, 2, 3]].into_iter()), [1, 2, 3]);
    }
}
