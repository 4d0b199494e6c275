//! Which files of a directory or an archive to read.

use globset::{GlobBuilder, GlobMatcher};

/// Without a glob that includes, the files named `*.xml`, compressed or not.
#[derive(Clone, Debug, Default)]
pub(crate) struct Filter {
    rules: Vec<Rule>,
}

#[derive(Clone, Debug)]
struct Rule {
    glob: GlobMatcher,
    includes: bool,
    /// Whether it has a `/`, and so tests the path inside the directory and not just the file's name.
    whole_path: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Read,
    /// By a glob.
    Excluded,
    /// By the default, which the user may not know of.
    PassedOver,
}

impl Filter {
    /// A glob that starts with `!` excludes. The last that matches decides.
    pub fn add(&mut self, glob: &str) -> Result<(), String> {
        let pattern = glob.strip_prefix('!').unwrap_or(glob);
        let built = GlobBuilder::new(pattern.trim_start_matches('/')).literal_separator(true).build();
        let matcher = built.map_err(|error| format!("`{glob}` is not a glob: {}", error.kind()))?.compile_matcher();
        self.rules.push(Rule { glob: matcher, includes: pattern == glob, whole_path: pattern.contains('/') });
        Ok(())
    }

    /// `path` is relative to the directory or archive, with `/` between its parts.
    pub(super) fn judge(&self, path: &str) -> Verdict {
        let name = path.rsplit('/').next().unwrap_or(path);
        // Output that is being written into the directory, perhaps by this very run.
        if name.ends_with(".xsift-draft") {
            return Verdict::Excluded;
        }
        match self.rules.iter().rfind(|rule| rule.glob.is_match(if rule.whole_path { path } else { name })) {
            Some(rule) if rule.includes => Verdict::Read,
            Some(_) => Verdict::Excluded,
            None if self.rules.iter().any(|rule| rule.includes) => Verdict::Excluded,
            None if is_xml(name) => Verdict::Read,
            None => Verdict::PassedOver,
        }
    }

    /// For the members of an archive that a glob chose: `*.zip` says nothing about what to read inside.
    #[cfg(feature = "zip")]
    pub(super) fn judge_nested(&self, path: &str) -> Verdict {
        match self.judge(path) {
            Verdict::Excluded => {
                Self { rules: self.rules.iter().filter(|rule| !rule.includes).cloned().collect() }.judge(path)
            }
            verdict => verdict,
        }
    }
}

fn is_xml(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let bare = [".gz", ".bz2", ".xz", ".zst", ".zip"].iter().find_map(|suffix| name.strip_suffix(suffix));
    // macOS keeps a file's attributes in a binary twin named `._NAME`.
    bare.unwrap_or(&name).ends_with(".xml") && !name.starts_with("._")
}
